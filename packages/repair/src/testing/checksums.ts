import { basename, dirname } from 'node:path';
import { ByteReader, crc32c } from '@sediment-tsdb/bytes';

/** The bytes from `start` to `end`, whose checksum lies at `checksumAt`. */
export interface Region {
  readonly start: number;
  readonly end: number;
  readonly checksumAt: number;
}

/** The checksummed parts of a sound file of a data directory, in file order. */
export function regionsOf(path: string, bytes: Buffer): Region[] {
  const folder = basename(dirname(path));
  if (basename(path) === 'meta.json' || bytes.length === 0) return [];
  if (basename(path) === 'tombstones') return [trailing(5, bytes.length - 4)];
  if (basename(path) === 'index') return indexRegions(bytes);
  if (folder === 'chunks') return walk(8, bytes.length, (at) => prefixed(bytes, at, 1));
  if (folder === 'chunks_head') {
    return walk(8, bytes.length, (at) => trailing(at, prefixed(bytes, at + 25, 0).end));
  }
  const fragments: Region[] = [];
  for (let at = 0; at + 7 <= bytes.length && bytes[at] !== 0; at = fragments.at(-1)?.end ?? 0) {
    fragments.push({ start: at + 7, end: at + 7 + bytes.readUInt16BE(at + 1), checksumAt: at + 3 });
  }
  return fragments;
}

export function seal(bytes: Buffer, { start, end, checksumAt }: Region): Buffer {
  bytes.writeUInt32BE(crc32c(bytes, start, end), checksumAt);
  return bytes;
}

function indexRegions(bytes: Buffer): Region[] {
  const contents = bytes.length - 52;
  const section = (at: number): Region => trailing(at + 4, at + 4 + bytes.readUInt32BE(at));
  const slot = (i: number): number => Number(bytes.readBigUInt64BE(contents + 8 * i));
  const aligned = (at: number, size: number): number => Math.ceil(at / size) * size;
  return [
    section(5),
    ...walk(slot(1), slot(2), (at) => prefixed(bytes, aligned(at, 16), 0)),
    ...walk(slot(2), slot(3), (at) => section(aligned(at, 4))),
    ...walk(slot(3), contents, section),
    trailing(contents, contents + 48),
  ];
}

function walk(start: number, end: number, regionAt: (at: number) => Region): Region[] {
  const regions: Region[] = [];
  for (let at = start; at < end; at = regions[regions.length - 1].end + 4)
    regions.push(regionAt(at));
  return regions;
}

function prefixed(bytes: Buffer, at: number, extra: number): Region {
  const reader = new ByteReader(bytes, at);
  const length = reader.uvarint();
  return trailing(reader.offset, reader.offset + length + extra);
}

function trailing(start: number, end: number): Region {
  return { start, end, checksumAt: end };
}
