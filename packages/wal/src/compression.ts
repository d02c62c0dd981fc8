import { createRequire } from 'node:module';
import { ByteReader, TsdbError } from '@sediment-tsdb/bytes';
import { CompressionFlag, type Payload } from './fragment.js';
import { compressZstd, decompressZstd, zstdSizeBound } from './zstd.js';

export type Compression = 'none' | 'snappy' | 'zstd';

/** The size limit of one record, before compression. */
export const MAX_RECORD_BYTES: number = 2 ** 30;

/** Shorter records seldom shrink, and the attempt would cost more than writing them. */
const MIN_COMPRESSED_BYTES = 64;
/** At best, three bytes of snappy stand for 64. */
const MAX_SNAPPY_RATIO = 22;
/** Memory that native code owns is freed only when the event loop turns, which may be never. */
const SNAPPY_OPTIONS = { copyOutputData: true };

type Snappy = typeof import('snappy');

let snappy: Snappy | undefined;

export function checkCompression(compression: Compression): void {
  if (Object.hasOwn(CompressionFlag, compression)) return;
  throw new TsdbError(
    'INVALID_ARGUMENT',
    `the log compression must be 'none', 'snappy' or 'zstd', not '${compression}'`,
  );
}

/** The form in which to store `record`: compressed, unless that saves nothing. */
export function compressRecord(record: Uint8Array, compression: Compression): Payload {
  if (record.length === 0) throw new TsdbError('INVALID_ARGUMENT', 'a log record cannot be empty');
  checkRecordSize(record.length);
  if (compression !== 'none' && record.length >= MIN_COMPRESSED_BYTES) {
    const bytes =
      compression === 'zstd'
        ? compressZstd(record)
        : loadSnappy().compressSync(record, SNAPPY_OPTIONS);
    if (bytes.length < record.length) {
      return { compressionFlag: CompressionFlag[compression], bytes };
    }
  }
  return { compressionFlag: CompressionFlag.none, bytes: record };
}

export function decompressRecord(bytes: Uint8Array, compressionFlag: number): Uint8Array {
  if (compressionFlag === CompressionFlag.none) return bytes;
  if (compressionFlag === CompressionFlag.snappy) return decompressSnappy(bytes);
  const size = zstdSizeBound(bytes);
  checkRecordSize(size);
  return decompressZstd(bytes, size);
}

export function checkRecordSize(size: number): void {
  if (size <= MAX_RECORD_BYTES) return;
  throw new TsdbError(
    'LIMIT_EXCEEDED',
    `a log record of ${size} bytes is over the limit of ${MAX_RECORD_BYTES}. Commit less at a time.`,
  );
}

function decompressSnappy(bytes: Uint8Array): Uint8Array {
  const size = new ByteReader(bytes).uvarint();
  if (size > MAX_SNAPPY_RATIO * bytes.length) {
    throw new TsdbError('CORRUPTION', `${bytes.length} bytes of snappy claim to hold ${size}`);
  }
  checkRecordSize(size);
  const { uncompressSync } = loadSnappy();
  try {
    const record = uncompressSync(bytes, SNAPPY_OPTIONS) as Buffer;
    // Decoders stay fastest when they see one class of array.
    return new Uint8Array(record.buffer, record.byteOffset, record.length);
  } catch (cause) {
    throw new TsdbError('CORRUPTION', 'a record is not valid snappy', { cause });
  }
}

function loadSnappy(): Snappy {
  try {
    snappy ??= createRequire(import.meta.url)('snappy') as Snappy;
    return snappy;
  } catch (cause) {
    throw new TsdbError(
      'UNSUPPORTED_FORMAT',
      "the package 'snappy' does not load on this machine. Reinstall it with its optional dependencies, or write the log with the compression 'zstd' or 'none'.",
      { cause },
    );
  }
}
