import { TsdbError } from './tsdb-error.js';

const TWO_32 = 2 ** 32;
const SPARE_BYTES = 32;
/** Bit positions have to fit a signed 32-bit integer. */
const MAX_BYTES = 2 ** 27;

/**
 * A reusable cursor over a stream of bits, most significant first. Reading past the end is
 * `CORRUPTION`.
 *
 * It reads from its own copy, which has 32 spare bytes at the end. A hot loop may therefore use
 * `peekBits` on `view` for a whole item, and compare its position with `end` only afterwards.
 */
export class BitReader {
  private bytes = new Uint8Array(1024);
  view: DataView = new DataView(this.bytes.buffer);
  /** In bits, like `end`. */
  position = 0;
  end = 0;

  get remaining(): number {
    return this.end - this.position;
  }

  /** Starts on a new stream. */
  load(source: Uint8Array): this {
    if (source.length + SPARE_BYTES > this.bytes.length) {
      if (source.length > MAX_BYTES) {
        throw new TsdbError('CORRUPTION', `a bit stream of ${source.length} bytes is too long`);
      }
      this.bytes = new Uint8Array(2 * source.length + SPARE_BYTES);
      this.view = new DataView(this.bytes.buffer);
    }
    this.bytes.set(source);
    this.position = 0;
    this.end = 8 * source.length;
    return this;
  }

  /** Steps over `count` bits and returns the position of the first. */
  skip(count: number): number {
    const start = this.position;
    if (count > this.end - start) {
      throw new TsdbError('CORRUPTION', 'the data ends in the middle of a field');
    }
    this.position = start + count;
    return start;
  }

  /** From 1 to 32 bits, unsigned. */
  bits(count: number): number {
    return peekBits(this.view, this.skip(count)) >>> (32 - count);
  }

  /** 32 bits, signed. */
  word(): number {
    return peekBits(this.view, this.skip(32));
  }

  /** Counts ones up to the first zero, which it also takes, or up to `limit` ones. */
  ones(limit: number): number {
    const count = Math.min(Math.clz32(~peekBits(this.view, this.position)), limit);
    this.skip(count < limit ? count + 1 : limit);
    return count;
  }

  /** Go's unsigned varint, cast to int64. Values beyond 2^53 are rounded. */
  uvarint(): number {
    return this.varintAs(false);
  }

  /** Go's zigzag varint. Values beyond 2^53 are rounded. */
  varint(): number {
    return this.varintAs(true);
  }

  private varintAs(isZigzag: boolean): number {
    let high = 0;
    let low = 0;
    for (let shift = 0, byte = 0x80; byte >= 0x80; shift += 7) {
      if (shift > 63) throw new TsdbError('CORRUPTION', 'a varint is longer than 64 bits');
      byte = this.bits(8);
      const group = byte & 0x7f;
      if (shift < 32) low |= group << shift;
      if (shift >= 28) high |= shift === 28 ? group >>> 4 : group << (shift - 32);
    }
    if (!isZigzag) return high * TWO_32 + (low >>> 0);
    const sign = (low << 31) >> 31;
    return ((high >>> 1) ^ sign) * TWO_32 + ((((low >>> 1) | (high << 31)) ^ sign) >>> 0);
  }
}

/** The 32 bits from bit `position` on, signed. `view` must hold five bytes from there. */
export function peekBits(view: DataView, position: number): number {
  const at = position >>> 3;
  const shift = position & 7;
  return (view.getInt32(at) << shift) | (view.getUint8(at + 4) >>> (8 - shift));
}
