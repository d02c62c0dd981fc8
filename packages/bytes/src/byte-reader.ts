import { TsdbError } from './tsdb-error.js';
import { decodeUtf8 } from './utf8.js';

const TWO_32 = 2 ** 32;
const MAX_VARINT_BYTES = 10;
/** Seven bytes hold 49 bits, which a number adds up exactly. */
const EXACT_VARINT_BYTES = 7;

const scratch = new DataView(new ArrayBuffer(8));

/**
 * A cursor over big-endian integers and Go varints. Reading past `end` is `CORRUPTION`, with no
 * file named: callers add it with `locate`.
 *
 * Signed 64-bit fields give the int64 extremes as `Infinity` and `-Infinity`. Other values beyond
 * 2^53 are rounded.
 */
export class ByteReader {
  buffer: Uint8Array;
  offset: number;
  end: number;

  constructor(buffer: Uint8Array, offset = 0, end: number = buffer.length) {
    this.buffer = buffer;
    this.offset = offset;
    this.end = Math.min(end, buffer.length);
  }

  get remaining(): number {
    return this.end - this.offset;
  }

  /** Steps over `count` bytes and returns the offset of the first. */
  skip(count: number): number {
    const start = this.offset;
    if (!(count <= this.end - start)) throw truncated();
    this.offset = start + count;
    return start;
  }

  u8(): number {
    if (this.offset >= this.end) throw truncated();
    return this.buffer[this.offset++];
  }

  u32(): number {
    return readU32(this.buffer, this.skip(4));
  }

  u64(): number {
    return this.u32() * TWO_32 + this.u32();
  }

  i64(): number {
    return saturate((this.u32() | 0) * TWO_32 + this.u32());
  }

  f64(): number {
    scratch.setUint32(0, this.u32());
    scratch.setUint32(4, this.u32());
    return scratch.getFloat64(0);
  }

  uvarint(): number {
    const first = this.u8();
    if (first < 0x80) return first;
    let value = first & 0x7f;
    for (let i = 1, scale = 128; i < MAX_VARINT_BYTES; i++, scale *= 128) {
      const byte = this.u8();
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    throw new TsdbError('CORRUPTION', 'a varint is longer than 64 bits');
  }

  varint(): number {
    const start = this.offset;
    const zigzag = this.uvarint();
    if (zigzag <= 0x7fffffff) return (zigzag >>> 1) ^ -(zigzag & 1);
    if (this.offset - start > EXACT_VARINT_BYTES) return this.wideVarint(start);
    return zigzag & 1 ? -(zigzag + 1) / 2 : zigzag / 2;
  }

  /** A uvarint count of items that follow, checked so that it is safe to allocate by. */
  count(minBytesPerItem = 1): number {
    const count = this.uvarint();
    if (count * minBytesPerItem > this.remaining) throw truncated();
    return count;
  }

  /** A view of the next `count` bytes. */
  bytes(count: number): Uint8Array {
    return this.buffer.subarray(this.skip(count), this.offset);
  }

  /** UTF-8 with its byte length in front as a uvarint. */
  string(): string {
    return decodeUtf8(this.buffer, this.skip(this.uvarint()), this.offset);
  }

  private wideVarint(start: number): number {
    let zigzag = 0n;
    for (let at = this.offset - 1; at >= start; at--) {
      zigzag = (zigzag << 7n) | BigInt(this.buffer[at] & 0x7f);
    }
    return saturate(Number((zigzag >> 1n) ^ -(zigzag & 1n)));
  }
}

/** The big-endian unsigned integer at `offset`, which the caller has checked to be in range. */
export function readU32(bytes: Uint8Array, offset: number): number {
  const high = (bytes[offset] << 24) | (bytes[offset + 1] << 16);
  return (high | (bytes[offset + 2] << 8) | bytes[offset + 3]) >>> 0;
}

function saturate(value: number): number {
  return Math.abs(value) >= 2 ** 63 ? value * Infinity : value;
}

function truncated(): TsdbError {
  return new TsdbError('CORRUPTION', 'the data ends in the middle of a field');
}
