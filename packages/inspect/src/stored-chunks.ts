/**
 * Walks files of chunks without an index. Those of a block are
 *
 *   magic u32 | version u8 | 3 zero bytes | (length uvarint | encoding u8 | data | crc32c u32)*
 */
import { join } from 'node:path';
import { ByteReader, crc32c, locate, readU32, TsdbError } from '@sediment-tsdb/bytes';
import type { Chunk } from '@sediment-tsdb/chunkenc';
import type { ReadableFile } from '@sediment-tsdb/fs';
import { type ChunkFileEntry, readChunkFile } from '@sediment-tsdb/head';
import { NUMBERED_NAME, SEGMENT_MAGIC } from './identify.js';
import type { Inspection } from './inspection.js';

/** A verified chunk and its place. One in chunks_head also knows its series and times. */
export interface StoredChunk extends Chunk, Partial<Omit<ChunkFileEntry, keyof Chunk>> {
  readonly offset: number;
  readonly end: number;
}

const HEADER_BYTES = 8;
const MAX_LENGTH_BYTES = 5;
const CHECKSUM_BYTES = 4;
const WINDOW_BYTES = 256 * 1024;

/** `path` itself, or the numbered files in it. */
export function chunkFilePaths(inspection: Inspection, path: string): string[] {
  if (inspection.fs.stat(path)?.isDirectory === false) return [path];
  const names = inspection.list(path).filter((name) => NUMBERED_NAME.test(name));
  return names.map((name) => join(path, name));
}

export function* storedChunks(
  inspection: Inspection,
  path: string,
  isHead: boolean,
): Generator<StoredChunk> {
  const file = inspection.openListed(path);
  if (file === undefined) return;
  try {
    // A writer makes a chunks_head file before it has anything to put in it.
    if (!isHead) yield* readSegment(inspection, windowed(file));
    else if (file.size > 0) yield* readChunkFile(windowed(file));
  } catch (error) {
    inspection.report(error);
  } finally {
    file.close();
  }
}

/** Steps over one bad chunk. A second in a row means that the first one's length was wrong. */
function* readSegment(inspection: Inspection, file: FileBytes): Generator<StoredChunk> {
  const damage = (reason: string, offset: number): TsdbError =>
    new TsdbError('CORRUPTION', reason, { file: file.path, offset });
  const header = file.read(0, HEADER_BYTES);
  if (header.length < HEADER_BYTES || readU32(header, 0) !== SEGMENT_MAGIC || header[4] !== 1) {
    inspection.report(damage('this is not the header of a chunk file of version 1', 0));
  }
  let wasSound = true;
  for (let offset = HEADER_BYTES, end = offset; offset < file.size; offset = end) {
    const start = new ByteReader(file.read(offset, MAX_LENGTH_BYTES));
    const length = readLength(start, file.path, offset);
    end = offset + start.offset + 1 + length + CHECKSUM_BYTES;
    if (end > file.size) throw damage('the chunk runs past the end of the file', offset);
    const bytes = file.read(offset + start.offset, 1 + length + CHECKSUM_BYTES);
    const isSound = crc32c(bytes, 0, 1 + length) === readU32(bytes, 1 + length);
    if (isSound) yield { encoding: bytes[0], data: bytes.subarray(1, 1 + length), offset, end };
    else if (wasSound) inspection.report(damage('chunk checksum mismatch', offset));
    else throw damage('no chunk starts here, so the rest of the file is left out', offset);
    wasSound = isSound;
  }
}

function readLength(reader: ByteReader, path: string, offset: number): number {
  try {
    return reader.uvarint();
  } catch (error) {
    throw locate(error, path, offset);
  }
}

type FileBytes = Omit<ReadableFile, 'close'>;

/** Serves small reads from large ones. A mapping would fault if a writer cut the file short. */
function windowed(file: ReadableFile): FileBytes {
  let window: Uint8Array = new Uint8Array(0);
  let windowStart = 0;
  const read = (offset: number, length: number): Uint8Array => {
    if (offset < windowStart || offset + length > windowStart + window.length) {
      window = file.read(offset, Math.max(length, WINDOW_BYTES));
      windowStart = offset;
    }
    return window.subarray(offset - windowStart, offset - windowStart + length);
  };
  return { path: file.path, size: file.size, mapping: undefined, read };
}
