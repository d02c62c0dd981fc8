/**
 * A file in the chunks directory of a block.
 *
 *   magic u32 | version u8 | 3 zero bytes | record*
 *   record: length uvarint | encoding u8 | data | crc32c u32
 *
 * The length is that of the data; the checksum covers the encoding and the data. A chunk's ref is
 * `segment * 2^32 + offset of its record`, and segment 0 is the file named 000001.
 */

export const SEGMENT_MAGIC = 0x85bd40dd;
export const SEGMENT_VERSION = 1;
export const SEGMENT_HEADER_BYTES = 8;
export const CHECKSUM_BYTES = 4;
export const MAX_LENGTH_BYTES = 5;
export const REFS_PER_SEGMENT: number = 2 ** 32;

export function segmentName(segment: number): string {
  return String(segment + 1).padStart(6, '0');
}

/** The segment that a file holds, or `undefined` for any other file. */
export function segmentOf(name: string): number | undefined {
  return /^\d{1,9}$/.test(name) ? Number(name) - 1 : undefined;
}
