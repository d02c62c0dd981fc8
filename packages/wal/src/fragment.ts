/**
 * A segment is a run of 32 KiB pages, and a record is cut into fragments that each stay in a page.
 *
 *   flags u8 | length u16 | crc32c u32 | payload
 *
 * The low three bits of `flags` say which part of its record a fragment is. The next two say how
 * the record was compressed before it was cut. The checksum covers the payload alone. A zero in
 * place of `flags` starts padding, which is zeros to the end of the page.
 */
import { type ByteWriter, crc32c, readU32 } from '@sediment-tsdb/bytes';

export const PAGE_BYTES: number = 32 * 1024;
export const HEADER_BYTES = 7;
export const DEFAULT_SEGMENT_BYTES: number = 128 * 1024 * 1024;

export const Part = { whole: 1, first: 2, middle: 3, last: 4 } as const;
export const PART_MASK = 0x07;
export const CompressionFlag = { none: 0, snappy: 0x08, zstd: 0x10 } as const;

/** A record as it is stored, before it is cut. */
export interface Payload {
  readonly compressionFlag: number;
  readonly bytes: Uint8Array;
}

/** Appends the fragments of one record to `writer`, whose start is at `fileOffset` in a segment. */
export function writeFragments(writer: ByteWriter, fileOffset: number, payload: Payload): void {
  const { bytes, compressionFlag } = payload;
  let start = 0;
  while (start < bytes.length) {
    const room = PAGE_BYTES - ((fileOffset + writer.length) % PAGE_BYTES);
    if (room <= HEADER_BYTES) {
      for (let i = 0; i < room; i++) writer.u8(0);
      continue;
    }
    const length = Math.min(bytes.length - start, room - HEADER_BYTES);
    const piece = length === bytes.length ? bytes : bytes.subarray(start, start + length);
    writer.u8(compressionFlag | partOf(start === 0, start + length === bytes.length));
    writer.u8(length >> 8);
    writer.u8(length & 0xff);
    writer.u32(crc32c(piece));
    writer.bytes(piece);
    start += length;
  }
}

function partOf(starts: boolean, ends: boolean): number {
  if (starts) return ends ? Part.whole : Part.first;
  return ends ? Part.last : Part.middle;
}

export function startsRecord(flags: number): boolean {
  return (flags & PART_MASK) <= Part.first;
}

export function endsRecord(flags: number): boolean {
  const part = flags & PART_MASK;
  return part === Part.whole || part === Part.last;
}

/** Where the header at `at` says that its fragment ends. */
export function fragmentEnd(page: Uint8Array, at: number): number {
  return at + HEADER_BYTES + ((page[at + 1] << 8) | page[at + 2]);
}

export function storedChecksum(page: Uint8Array, at: number): number {
  return readU32(page, at + 3);
}

export type FragmentFault = 'cut' | 'header' | 'checksum';

/** What is wrong with the fragment at `at`, if anything. Only a file's last page may be short. */
export function fragmentFault(page: Uint8Array, at: number): FragmentFault | undefined {
  if (at + HEADER_BYTES > PAGE_BYTES) return 'header';
  if (at + HEADER_BYTES > page.length) return 'cut';
  const end = fragmentEnd(page, at);
  if (!isPossibleHeader(page[at], at, end)) return 'header';
  if (end > page.length) return 'cut';
  return crc32c(page, at + HEADER_BYTES, end) === storedChecksum(page, at) ? undefined : 'checksum';
}

/** No checksum covers a header, so it is held to all that writers are known to do. */
function isPossibleHeader(flags: number, at: number, end: number): boolean {
  if ((flags & ~PART_MASK) > CompressionFlag.zstd) return false;
  switch (flags & PART_MASK) {
    case Part.whole:
      return end <= PAGE_BYTES;
    case Part.first:
      return end === PAGE_BYTES;
    case Part.middle:
      return at === 0 && end === PAGE_BYTES;
    case Part.last:
      // Seven zeros but for the flags would pass as an empty fragment, and end a record early.
      return at === 0 && end > HEADER_BYTES && end <= PAGE_BYTES;
    default:
      return false;
  }
}

/** The first offset from `from` on where a sound fragment with a payload lies, or -1. */
export function findFragment(page: Uint8Array, from: number): number {
  for (let at = from; at + HEADER_BYTES < page.length; at++) {
    if (fragmentEnd(page, at) > at + HEADER_BYTES && fragmentFault(page, at) === undefined) {
      return at;
    }
  }
  return -1;
}

export function isZero(bytes: Uint8Array, start = 0, end: number = bytes.length): boolean {
  for (let at = start; at < end; at++) if (bytes[at] !== 0) return false;
  return true;
}
