/** The kinds of failure. A code keeps its meaning in every release; a message may change. */
export type ErrorCode =
  | 'OUT_OF_ORDER'
  | 'OUT_OF_BOUNDS'
  | 'TOO_OLD'
  | 'TOO_FAR_IN_FUTURE'
  | 'DUPLICATE_SAMPLE'
  | 'INVALID_LABELS'
  | 'INVALID_SELECTOR'
  | 'INVALID_ARGUMENT'
  | 'CORRUPTION'
  | 'UNSUPPORTED_FORMAT'
  | 'LIMIT_EXCEEDED'
  | 'LOCKED'
  | 'READ_ONLY'
  | 'CLOSED'
  | 'IO'
  | 'ABORTED';

export interface ErrorDetails {
  /** The file at fault. It is put in front of the message. */
  readonly file?: string;
  /** The byte offset of the fault within `file`. */
  readonly offset?: number;
  readonly cause?: unknown;
}

/** Every failure that Sediment reports. */
export class TsdbError extends Error {
  override readonly name: string = 'TsdbError';
  readonly code: ErrorCode;
  /** The message without the file and offset. */
  readonly reason: string;
  readonly file: string | undefined;
  readonly offset: number | undefined;

  constructor(code: ErrorCode, reason: string, { file, offset, cause }: ErrorDetails = {}) {
    const place = offset === undefined ? file : `${file}, offset ${offset}`;
    super(
      file === undefined ? reason : `${place}: ${reason}`,
      cause === undefined ? {} : { cause },
    );
    this.code = code;
    this.reason = reason;
    this.file = file;
    this.offset = offset;
  }
}

/** Whether `error` is a `TsdbError` with one of the codes. */
export function hasCode(error: unknown, ...codes: ErrorCode[]): error is TsdbError {
  return error instanceof TsdbError && codes.includes(error.code);
}

/** Adds a file and offset to an error from a decoder that saw only bytes. Others pass through. */
export function locate(error: unknown, file: string, offset?: number): unknown {
  if (!(error instanceof TsdbError) || error.file !== undefined) return error;
  return new TsdbError(error.code, error.reason, { file, offset, cause: error.cause });
}
