/**
 * A postings list: the ids of the series that have one label, ascending.
 *
 *   section( count u32 | id u32 * count )
 *
 * Lists start at multiples of 4.
 */
import { endianness } from 'node:os';
import { type ByteReader, crc32c, readU32 } from '@sediment-tsdb/bytes';
import type { FileWindow } from './file-window.js';
import { CHECKSUM_BYTES, corruption, LENGTH_BYTES, readSection } from './section.js';

export const ID_BYTES = 4;
/** The length and the count. */
export const HEADER_WORDS = 2;
/** The header and the checksum. */
export const FRAME_WORDS = 3;

const IS_LITTLE_ENDIAN = endianness() === 'LE';

/** A list left where it lies, so that a search touches only the ids it needs. */
export class StoredPostings {
  readonly length: number;
  private readonly bytes: Uint8Array;

  constructor(bytes: Uint8Array) {
    this.bytes = bytes;
    this.length = bytes.length / ID_BYTES;
  }

  at(index: number): number {
    return readU32(this.bytes, ID_BYTES * index);
  }

  decode(): Uint32Array {
    const copy = this.bytes.slice().buffer;
    if (IS_LITTLE_ENDIAN) Buffer.from(copy).swap32();
    return new Uint32Array(copy);
  }
}

/** Ascending series ids, each once. */
export type Postings = Uint32Array | StoredPostings;

export function toArray(list: Postings): Uint32Array {
  return list instanceof StoredPostings ? list.decode() : list;
}

/**
 * Fills in the frames of the lists that end at `ends` in `words`, the first of which starts at
 * `start`, and turns those words into the bytes of the file in place.
 */
export function sealPostings(words: Uint32Array, start: number, ends: Uint32Array): Uint8Array {
  const offset = words.byteOffset + ID_BYTES * start;
  const length = ID_BYTES * (ends[ends.length - 1] - start);
  if (IS_LITTLE_ENDIAN) Buffer.from(words.buffer, offset, length).swap32();
  const bytes = new Uint8Array(words.buffer, offset, length);
  const view = new DataView(words.buffer, offset, length);
  for (let i = 0, at = 0; i < ends.length; i++) {
    const checksumAt = ID_BYTES * (ends[i] - start) - CHECKSUM_BYTES;
    const bodyBytes = checksumAt - at - LENGTH_BYTES;
    view.setUint32(at, bodyBytes);
    view.setUint32(at + LENGTH_BYTES, bodyBytes / ID_BYTES - 1);
    view.setUint32(checksumAt, crc32c(bytes, at + LENGTH_BYTES, checksumAt));
    at = checksumAt + CHECKSUM_BYTES;
  }
  return bytes;
}

/** Checks the checksum, the count and the order of the list at `offset`. */
export function verifyPostings(window: FileWindow, offset: number): void {
  const body = readSection(window, offset, 'postings list');
  if (body.u32() * ID_BYTES !== body.remaining) {
    throw corruption('the length of a postings list disagrees with its count');
  }
  const { buffer, end } = body;
  let previous = -1;
  for (let at = body.offset; at < end; at += ID_BYTES) {
    const id = readU32(buffer, at);
    if (id <= previous) throw corruption('a postings list is out of order');
    previous = id;
  }
}

/** Points the window at the ids of a list that was verified. */
export function seekPostings(window: FileWindow, offset: number): ByteReader {
  const count = window.seek(offset + LENGTH_BYTES, ID_BYTES).u32();
  return window.seek(offset + LENGTH_BYTES + ID_BYTES, ID_BYTES * count);
}
