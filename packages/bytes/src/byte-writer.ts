import { crc32c } from './crc32c.js';
import { encodeUtf8Into } from './utf8.js';

const TWO_32 = 2 ** 32;
const MAX_VARINT_BYTES = 10;
const INT64_MAX = 2n ** 63n - 1n;

/**
 * A growing buffer of big-endian integers and Go varints.
 *
 * Signed 64-bit fields take `Infinity` and `-Infinity` for the int64 extremes.
 */
export class ByteWriter {
  /** The backing store. Any write may replace it. */
  buffer: Uint8Array;
  view: DataView;
  /** Bytes written. Lower it to discard the tail. */
  length = 0;

  constructor(capacity = 256) {
    this.buffer = new Uint8Array(capacity);
    this.view = new DataView(this.buffer.buffer);
  }

  /** Makes room for `count` more bytes, for callers that fill `buffer` themselves. */
  reserve(count: number): void {
    if (this.length + count > this.buffer.length) this.grow(this.length + count);
  }

  /** A view of what was written, valid until the next write. */
  written(): Uint8Array {
    return this.buffer.subarray(0, this.length);
  }

  u8(value: number): void {
    this.reserve(1);
    this.buffer[this.length++] = value;
  }

  u32(value: number): void {
    this.reserve(4);
    this.view.setUint32(this.length, value);
    this.length += 4;
  }

  u64(value: number): void {
    this.u32(Math.floor(value / TWO_32));
    this.u32(value >>> 0);
  }

  i64(value: number): void {
    if (Number.isFinite(value)) {
      this.u64(value);
    } else {
      this.u32(value > 0 ? 0x7fffffff : 0x80000000);
      this.u32(value > 0 ? 0xffffffff : 0);
    }
  }

  f64(value: number): void {
    this.reserve(8);
    this.view.setFloat64(this.length, value);
    this.length += 8;
  }

  uvarint(value: number): void {
    this.reserve(MAX_VARINT_BYTES);
    const buffer = this.buffer;
    let at = this.length;
    let rest = value;
    for (; rest > 0x7fffffff; rest = Math.floor(rest / 128)) buffer[at++] = rest | 0x80;
    for (; rest > 0x7f; rest >>>= 7) buffer[at++] = rest | 0x80;
    buffer[at++] = rest;
    this.length = at;
  }

  varint(value: number): void {
    if (Math.abs(value) < 2 ** 52) this.uvarint(value < 0 ? -2 * value - 1 : 2 * value);
    else this.wideVarint(value);
  }

  bytes(bytes: Uint8Array): void {
    this.reserve(bytes.length);
    this.buffer.set(bytes, this.length);
    this.length += bytes.length;
  }

  /** UTF-8 with its byte length in front as a uvarint. */
  string(text: string): void {
    this.reserve(MAX_VARINT_BYTES + 3 * text.length);
    const start = this.length + 1;
    const end = encodeUtf8Into(text, this.buffer, start);
    if (end - start < 0x80) {
      this.buffer[this.length] = end - start;
      this.length = end;
    } else {
      const encoded = this.buffer.slice(start, end);
      this.uvarint(encoded.length);
      this.bytes(encoded);
    }
  }

  /** Appends the CRC-32C of everything from `start` on. */
  checksum(start: number): void {
    this.u32(crc32c(this.buffer, start, this.length));
  }

  /** Zigzag doubles a value, which a number cannot do exactly from 2^52 up. */
  private wideVarint(value: number): void {
    let exact: bigint;
    if (Math.abs(value) < 2 ** 63) exact = BigInt(value);
    else exact = value > 0 ? INT64_MAX : -INT64_MAX - 1n;
    let rest = (exact << 1n) ^ (exact >> 63n);
    for (; rest > 0x7fn; rest >>= 7n) this.u8(Number(rest & 0x7fn) | 0x80);
    this.u8(Number(rest));
  }

  private grow(needed: number): void {
    const grown = new Uint8Array(Math.max(needed, 2 * this.buffer.length));
    grown.set(this.written());
    this.buffer = grown;
    this.view = new DataView(grown.buffer);
  }
}
