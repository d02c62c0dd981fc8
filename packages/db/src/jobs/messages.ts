import type { BlockMeta } from '@sediment-tsdb/block';
import { type ErrorCode, type Progress, TsdbError } from '@sediment-tsdb/bytes';
import type { Job } from './job.js';

export type ToWorker = Job | 'abort';

export type FromWorker =
  | { readonly kind: 'ready' }
  | { readonly kind: 'progress'; readonly progress: Progress }
  | { readonly kind: 'done'; readonly blocks: BlockMeta[] }
  | { readonly kind: 'failed'; readonly error: PackedError };

/** Cloning an error would lose its class, and the codes of both it and its cause. */
interface PackedError {
  readonly code: ErrorCode;
  readonly reason: string;
  readonly file: string | undefined;
  readonly offset: number | undefined;
  readonly cause: unknown;
  readonly causeCode: unknown;
}

/** Anything that background work throws, as the one type that users are promised. */
export function toTsdbError(error: unknown): TsdbError {
  if (error instanceof TsdbError) return error;
  return new TsdbError('IO', `background work failed: ${error}`, { cause: error });
}

export function packError(error: unknown): PackedError {
  const { code, reason, file, offset, cause } = toTsdbError(error);
  const causeCode = (cause as { code?: unknown } | undefined)?.code;
  return {
    code,
    reason,
    file,
    offset,
    cause: cause instanceof Error ? cause : undefined,
    causeCode,
  };
}

export function unpackError({ code, reason, causeCode, ...details }: PackedError): TsdbError {
  if (details.cause instanceof Error) Object.assign(details.cause, { code: causeCode });
  return new TsdbError(code, reason, details);
}
