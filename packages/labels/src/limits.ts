import { TsdbError } from '@sediment-tsdb/bytes';

/** Sizes are in UTF-8 bytes. Input past a limit fails with `LIMIT_EXCEEDED`. */
export interface Limits {
  readonly labelsPerSeries: number;
  readonly labelNameBytes: number;
  readonly labelValueBytes: number;
  /** The text of a selector, and the pattern of a matcher that is made without one. */
  readonly selectorBytes: number;
  readonly matchersPerSelector: number;
  /** A pattern that needs the regex engine. Lists such as `a|b|c` do not. */
  readonly regexBytes: number;
  /** The compiled size of a pattern, which bounds the work per character matched. */
  readonly regexInstructions: number;
  /** Classes such as `\pL`, and ranges beyond Latin-1 that ignore case, in one pattern. */
  readonly regexUnicodeClasses: number;
}

export const LIMITS: Limits = Object.freeze({
  labelsPerSeries: 1024,
  labelNameBytes: 16 * 1024,
  labelValueBytes: 1024 * 1024,
  selectorBytes: 4 * 1024 * 1024,
  matchersPerSelector: 2048,
  regexBytes: 64 * 1024,
  regexInstructions: 100_000,
  regexUnicodeClasses: 128,
});

const MAX_BYTES_PER_UNIT = 3;
const EXCERPT_LENGTH = 60;

export function checkSize(what: string, text: string, maxBytes: number): void {
  if (text.length * MAX_BYTES_PER_UNIT <= maxBytes) return;
  if (text.length <= maxBytes && Buffer.byteLength(text) <= maxBytes) return;
  throw new TsdbError(
    'LIMIT_EXCEEDED',
    `${what} ${excerpt(text)} is longer than the limit of ${maxBytes} bytes`,
  );
}

/** Enough of `text` to recognise it in a message. */
export function excerpt(text: string): string {
  const shown = JSON.stringify(text.slice(0, EXCERPT_LENGTH));
  return text.length > EXCERPT_LENGTH ? `${shown}...` : shown;
}
