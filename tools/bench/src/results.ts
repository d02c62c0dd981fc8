import type { Size } from './settings.js';

export type Unit = 'seconds' | 'bytes' | 'samples/s';

/** One run of one side. */
export interface Measurement {
  /** In the unit of the row. */
  readonly value: number;
  readonly cpuSeconds?: number;
  /** The most that the process had resident, mapped files included. */
  readonly peakBytes?: number;
}

export interface Side {
  readonly name: string;
  /** Empty for a peer that is missing or was left out. */
  readonly runs: readonly Measurement[];
}

export type Target =
  /** Ours is at least this many times as fast. */
  | { readonly faster: number }
  /** Ours costs at most this multiple. */
  | { readonly within: number }
  /** Ours stays below this, in the unit of the row. */
  | { readonly under: number };

/** One comparison. */
export interface Row {
  readonly title: string;
  readonly unit: Unit;
  readonly ours: Side;
  readonly other?: Side;
  readonly target?: Target;
  /** What each figure includes. */
  readonly note: string;
}

export interface Machine {
  readonly hardware: string;
  readonly versions: Readonly<Record<string, string>>;
}

/** What `--json` prints and `--merge` reads. */
export interface Results extends Machine {
  readonly rows: readonly (Row & { readonly benchmark: string; readonly size: Size })[];
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2;
}

export function medianOf({ runs }: Side): number {
  return median(runs.map(({ value }) => value));
}

/** How many times better ours is than the other side or the limit, if there is one to compare. */
export function advantage({ unit, ours, other, target }: Row): number | undefined {
  if (target !== undefined && 'under' in target) return target.under / medianOf(ours);
  if (other === undefined || other.runs.length === 0) return undefined;
  const ratio = medianOf(ours) / medianOf(other);
  return unit === 'samples/s' ? ratio : 1 / ratio;
}

/** The least advantage that meets a target. */
export function neededAdvantage(target: Target): number {
  if ('faster' in target) return target.faster;
  return 'within' in target ? 1 / target.within : 1;
}

export function verdict(row: Row): 'met' | 'missed' | 'no peer' | 'no target' {
  const found = advantage(row);
  if (found === undefined) return 'no peer';
  if (row.target === undefined) return 'no target';
  return found >= neededAdvantage(row.target) ? 'met' : 'missed';
}

/** Turns runs that were timed in seconds into samples a second. */
export function asRate(runs: readonly Measurement[], samples: number): Measurement[] {
  return runs.map((run) => ({ ...run, value: samples / run.value }));
}
