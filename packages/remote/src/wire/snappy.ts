import { createRequire } from 'node:module';
import { ByteReader, TsdbError } from '@sediment-tsdb/bytes';

/** At best, three bytes of snappy stand for 64. */
const MAX_RATIO = 22;
const OPTIONS = { copyOutputData: true };

type Snappy = typeof import('snappy');

let snappy: Snappy | undefined;

/** The body that carries `message`, in snappy's block format. */
export function compressBody(message: Uint8Array): Uint8Array {
  return loadSnappy().compressSync(message, OPTIONS);
}

/**
 * The message in a body. One of more than `maxBytes` is `LIMIT_EXCEEDED`, before any memory is
 * taken for it. Anything but snappy's block format is `INVALID_ARGUMENT`.
 */
export function decompressBody(body: Uint8Array, maxBytes: number): Uint8Array {
  const size = declaredSize(body);
  if (size > maxBytes) {
    const reason = `the body holds ${size} bytes, over the limit of ${maxBytes}. Send less at a time.`;
    throw new TsdbError('LIMIT_EXCEEDED', reason);
  }
  if (size > MAX_RATIO * body.length) throw notSnappy();
  const { uncompressSync } = loadSnappy();
  try {
    const message = uncompressSync(body, OPTIONS) as Buffer;
    // Decoders stay fastest when they see one class of array.
    return new Uint8Array(message.buffer, message.byteOffset, message.length);
  } catch (cause) {
    throw notSnappy(cause);
  }
}

function declaredSize(body: Uint8Array): number {
  try {
    return new ByteReader(body).uvarint();
  } catch (cause) {
    throw notSnappy(cause);
  }
}

function notSnappy(cause?: unknown): TsdbError {
  return new TsdbError('INVALID_ARGUMENT', "the body is not in snappy's block format", { cause });
}

function loadSnappy(): Snappy {
  try {
    snappy ??= createRequire(import.meta.url)('snappy') as Snappy;
    return snappy;
  } catch (cause) {
    const reason =
      "the package 'snappy' does not load on this machine. Reinstall it with its optional dependencies.";
    throw new TsdbError('UNSUPPORTED_FORMAT', reason, { cause });
  }
}
