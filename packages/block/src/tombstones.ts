/**
 * The tombstones file of a block.
 *
 *   magic u32 | version u8 | (series uvarint, minTime varint, maxTime varint)* | crc32c u32
 *
 * The checksum covers the entries alone. Both ends of an interval are deleted.
 */
import { join } from 'node:path';
import { ByteReader, ByteWriter, crc32c, locate, readU32, TsdbError } from '@sediment-tsdb/bytes';
import type { Interval } from '@sediment-tsdb/chunkenc';
import { type FileSystem, readFile } from '@sediment-tsdb/fs';
import { TOMBSTONES_FILE } from './block-directory.js';

/** The deleted intervals of each series id: sorted, and apart from each other. */
export type Tombstones = ReadonlyMap<number, readonly Interval[]>;

const MAGIC = 0x0130ba30;
const VERSION = 1;
const HEADER_BYTES = 5;
const CHECKSUM_BYTES = 4;

/** A block with no such file has no tombstones. */
export function readTombstones(fs: FileSystem, blockDirectory: string): Tombstones {
  const path = join(blockDirectory, TOMBSTONES_FILE);
  if (fs.stat(path) === undefined) return new Map();
  return decodeTombstones(readFile(fs, path), path);
}

export function encodeTombstones(tombstones: Tombstones): Uint8Array {
  const writer = new ByteWriter();
  writer.u32(MAGIC);
  writer.u8(VERSION);
  for (const [id, intervals] of tombstones) {
    for (const { minTime, maxTime } of intervals) {
      writer.uvarint(id);
      writer.varint(minTime);
      writer.varint(maxTime);
    }
  }
  writer.checksum(HEADER_BYTES);
  return writer.written();
}

export function decodeTombstones(bytes: Uint8Array, file: string): Tombstones {
  const end = bytes.length - CHECKSUM_BYTES;
  if (end < HEADER_BYTES || readU32(bytes, 0) !== MAGIC) {
    throw new TsdbError('CORRUPTION', 'this is not a tombstones file', { file, offset: 0 });
  }
  if (bytes[4] !== VERSION) {
    const reason = `tombstones version ${bytes[4]} is unknown; only 1 is read`;
    throw new TsdbError('UNSUPPORTED_FORMAT', reason, { file, offset: 4 });
  }
  if (crc32c(bytes, HEADER_BYTES, end) !== readU32(bytes, end)) {
    throw new TsdbError('CORRUPTION', 'checksum mismatch', { file, offset: HEADER_BYTES });
  }

  const tombstones = new Map<number, Interval[]>();
  const reader = new ByteReader(bytes, HEADER_BYTES, end);
  try {
    while (reader.remaining > 0) {
      const stored = reader.uvarint();
      // A Map finds a small integer several times faster than the same number in a box.
      const id = stored < 2 ** 31 ? stored | 0 : stored;
      const interval = { minTime: reader.varint(), maxTime: reader.varint() };
      if (interval.minTime > interval.maxTime) continue;
      const intervals = tombstones.get(id);
      if (intervals === undefined) tombstones.set(id, [interval]);
      else intervals.push(interval);
    }
  } catch (error) {
    throw locate(error, file, reader.offset);
  }
  for (const [id, intervals] of tombstones) {
    if (intervals.length > 1) tombstones.set(id, coalesce(intervals));
  }
  return tombstones;
}

export function countTombstones(tombstones: Tombstones): number {
  let count = 0;
  for (const intervals of tombstones.values()) count += intervals.length;
  return count;
}

function coalesce(intervals: Interval[]): Interval[] {
  const apart: Interval[] = [];
  for (const next of intervals.sort((a, b) => a.minTime - b.minTime || 0)) {
    const last = apart.at(-1);
    if (last === undefined || next.minTime > last.maxTime + 1) apart.push(next);
    else if (next.maxTime > last.maxTime)
      apart[apart.length - 1] = { ...last, maxTime: next.maxTime };
  }
  return apart;
}
