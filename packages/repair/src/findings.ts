import { hasCode, type Task } from '@sediment-tsdb/bytes';

/** A statement about one place in a data directory. */
export interface Finding {
  readonly file: string;
  readonly offset?: number;
  /** The labels of the series, as a selector. */
  readonly series?: string;
  readonly message: string;
}

/** Something that a repaired directory no longer has. A field is absent if it cannot be known. */
export interface Loss extends Finding {
  /** How many bytes from `offset` on were given up. */
  readonly bytes?: number;
  /** In the unit that the directory stores. Both ends are included. */
  readonly minTime?: number;
  readonly maxTime?: number;
  readonly samples?: number;
}

export interface Findings {
  /** Broken checksums and invariants. */
  readonly damage: Finding[];
  /** What may be sound but could not be read: an unknown format, or a failure of the disk. */
  readonly unchecked: Finding[];
  /** What is unusual and harmless. */
  readonly notes: Finding[];
}

export function noFindings(): Findings {
  return { damage: [], unchecked: [], notes: [] };
}

/** `push(...items)` overflows the stack on a list as long as a large block's faults. */
export function append<Item>(list: Item[], items: Iterable<Item>): void {
  for (const item of items) list.push(item);
}

export function addFindings(findings: Findings, more: Findings): void {
  append(findings.damage, more.damage);
  append(findings.unchecked, more.unchecked);
  append(findings.notes, more.notes);
}

/** The reason of a decoder's complaint about its input, without the advice. Other errors pass. */
export function reasonOf(error: unknown): string {
  if (!hasCode(error, 'CORRUPTION', 'UNSUPPORTED_FORMAT', 'INVALID_LABELS', 'LIMIT_EXCEEDED')) {
    throw error;
  }
  return error.reason.split('. ')[0].replace(/\.$/, '');
}

/** Runs a check, and lists its subject as unchecked if it cannot be read at all. */
export function* unlessUnreadable<Result>(
  check: Task<Result>,
  path: string,
  findings: Findings,
): Task<Result | undefined> {
  try {
    return yield* check;
  } catch (error) {
    if (!hasCode(error, 'IO', 'UNSUPPORTED_FORMAT', 'LIMIT_EXCEEDED')) throw error;
    findings.unchecked.push({ file: error.file ?? path, message: error.reason });
    return undefined;
  }
}

/** No checksum covers a version byte. Formats count up slowly, so a far-off number is damage. */
export function isFutureVersion(version: number, newestKnown: number): boolean {
  return version > newestKnown && version <= newestKnown + 3;
}

export function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 || noun === 'series' ? '' : 's'}`;
}
