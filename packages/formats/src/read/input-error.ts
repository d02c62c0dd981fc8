import { type ErrorCode, TsdbError } from '@sediment-tsdb/bytes';

/** A fault at one place in an imported file. */
export class InputError extends TsdbError {
  /** Counted from 1. */
  readonly line: number;
  /** Counted from 1: cells in a table, and characters elsewhere. */
  readonly column: number;

  constructor(code: ErrorCode, reason: string, file: string | undefined, line: number, column = 1) {
    super(code, `line ${line}, column ${column}: ${reason}`, { file });
    this.line = line;
    this.column = column;
  }
}

/** What a parser of one piece of text throws. Its caller knows the line. */
export function invalid(reason: string): TsdbError {
  return new TsdbError('INVALID_ARGUMENT', reason);
}

const EXCERPT_LENGTH = 60;

/** A piece of the input for a message: short, and with nothing that a terminal would act on. */
export function excerpt(text: string): string {
  const short = text.length > EXCERPT_LENGTH ? `${text.slice(0, EXCERPT_LENGTH)}…` : text;
  return JSON.stringify(short).replace(
    /[\u007f-\u00a0\u200b-\u200f\u2028-\u202f\ufeff]/g,
    (hidden) => `\\u${hidden.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}
