/**
 * A file in chunks_head.
 *
 *   magic u32 | version u8 | padding 3 | entry*
 *   entry = series u64 | minTime i64 | maxTime i64 | encoding u8 | length uvarint | data | crc32c u32
 *
 * The checksum covers the whole entry. The top bit of the encoding marks a chunk of late samples.
 * Prometheus preallocates, so zeros may follow the last entry.
 */
import {
  ByteReader,
  type ByteWriter,
  ChecksumRun,
  crc32c,
  locate,
  readU32,
  TsdbError,
} from '@sediment-tsdb/bytes';
import { checkEncoding, type TimedChunk } from '@sediment-tsdb/chunkenc';
import type { ReadableFile } from '@sediment-tsdb/fs';

const MAGIC = 0x0130bc91;
const VERSION = 1;
const HEADER_BYTES = 8;
const LATE_BIT = 0x80;
const CHECKSUM_BYTES = 4;
/** Series and times: all zero only past the last entry. */
const ENTRY_KEY_BYTES = 24;
const LENGTH_OFFSET = 25;
const RUN_BYTES = 64 * 1024;
/** Enough for nearly every entry, so that a file with no mapping is read once for each. */
const USUAL_ENTRY_BYTES = 1280;

export interface ChunkFileEntry extends TimedChunk {
  readonly seriesRef: number;
  readonly isLate: boolean;
  readonly offset: number;
  readonly end: number;
}

/** What entries are read from. */
export type ChunkFileBytes = Pick<ReadableFile, 'path' | 'size' | 'mapping' | 'read'>;

export function chunkFileName(number: number): string {
  return String(number).padStart(6, '0');
}

export function writeChunkFileHeader(out: ByteWriter): void {
  out.u32(MAGIC);
  out.u32(VERSION << 24);
}

export function writeChunkFileEntry(
  out: ByteWriter,
  seriesRef: number,
  chunk: TimedChunk,
  isLate: boolean,
): void {
  const start = out.length;
  out.u64(seriesRef);
  out.i64(chunk.minTime);
  out.i64(chunk.maxTime);
  out.u8(isLate ? chunk.encoding | LATE_BIT : chunk.encoding);
  out.uvarint(chunk.data.length);
  out.bytes(chunk.data);
  out.checksum(start);
}

/** The verified entry at `offset`. Its data is borrowed from the file. */
export function readChunkFileEntry(file: ChunkFileBytes, offset: number): ChunkFileEntry {
  return readEntry(file, offset, false);
}

function readEntry(file: ChunkFileBytes, offset: number, isVerified: boolean): ChunkFileEntry {
  try {
    const base = file.mapping === undefined ? 0 : offset;
    let bytes = file.mapping ?? file.read(offset, USUAL_ENTRY_BYTES);
    const reader = new ByteReader(bytes, base);
    const seriesRef = reader.u64();
    const minTime = reader.i64();
    const maxTime = reader.i64();
    const encoding = reader.u8();
    const dataEnd = reader.uvarint() + reader.offset;
    const size = dataEnd + CHECKSUM_BYTES - base;
    if (offset + size > file.size) throw new TsdbError('CORRUPTION', 'a chunk is cut short');
    if (base + size > bytes.length) bytes = file.read(offset, size);
    if (!isVerified && crc32c(bytes, base, dataEnd) !== readU32(bytes, dataEnd)) {
      throw new TsdbError('CORRUPTION', 'checksum mismatch in a chunk');
    }
    checkEncoding(encoding & ~LATE_BIT);
    return {
      seriesRef,
      minTime,
      maxTime,
      encoding: encoding & ~LATE_BIT,
      data: bytes.subarray(reader.offset, dataEnd),
      isLate: encoding >= LATE_BIT,
      offset,
      end: offset + size,
    };
  } catch (error) {
    throw locate(error, file.path, offset);
  }
}

/** Every entry of a chunks_head file, each verified. */
export function* readChunkFile(file: ChunkFileBytes): Generator<ChunkFileEntry> {
  checkHeader(file);
  let run = { end: 0, isSound: false };
  for (let offset = HEADER_BYTES; !isPastEntries(file, offset); ) {
    if (offset >= run.end && file.mapping !== undefined) run = verifyRun(file.mapping, offset);
    const entry = readEntry(file, offset, run.isSound && offset < run.end);
    yield entry;
    offset = entry.end;
  }
}

/** Checks the entries from `start` on together, as far as their lengths take two bytes at most. */
function verifyRun(bytes: Uint8Array, start: number): { end: number; isSound: boolean } {
  const run = new ChecksumRun(bytes, start);
  const limit = Math.min(bytes.length, start + RUN_BYTES);
  for (let at = start + LENGTH_OFFSET; at + 2 <= limit; at = run.end + LENGTH_OFFSET) {
    const second = bytes[at] < 0x80 ? 0 : bytes[at + 1];
    const bodyEnd = at + (bytes[at] < 0x80 ? 1 : 2) + ((bytes[at] & 0x7f) | (second << 7));
    if (second >= 0x80 || bodyEnd + CHECKSUM_BYTES > limit) break;
    run.add(run.end, bodyEnd);
  }
  return { end: run.end, isSound: run.isSound() };
}

function checkHeader(file: ChunkFileBytes): void {
  const header = file.read(0, HEADER_BYTES);
  const details = { file: file.path, offset: 0 };
  if (header.length < HEADER_BYTES || readU32(header, 0) !== MAGIC) {
    throw new TsdbError('CORRUPTION', 'the header of a chunks_head file is missing', details);
  }
  if (header[4] !== VERSION) {
    const reason = `chunks_head version ${header[4]} is unknown; only ${VERSION} can be read`;
    throw new TsdbError('UNSUPPORTED_FORMAT', reason, details);
  }
}

function isPastEntries(file: ChunkFileBytes, offset: number): boolean {
  const bytes = file.mapping ?? file.read(offset, ENTRY_KEY_BYTES);
  const start = file.mapping === undefined ? 0 : offset;
  const end = start + Math.min(ENTRY_KEY_BYTES, file.size - offset);
  for (let at = start; at < end; at++) if (bytes[at] !== 0) return false;
  return true;
}
