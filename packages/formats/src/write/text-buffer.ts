import { formatFloat } from '@sediment-tsdb/chunkenc';
import { splitDigits } from '../float-digits.js';

const CHUNK_BYTES = 1 << 18;
/** More than the numbers and punctuation of any line take. */
const LINE_TAIL_BYTES = 256;
const ZERO = 48;
const POINT = 46;
const MINUS = 45;
const SCALE = 1e6;

const longDigits = new Int32Array(2);

/**
 * Builds lines of text as bytes, with no string for the usual number. `start` makes room for a
 * whole line, and the other calls rely on it.
 */
export class TextBuffer {
  private bytes: Uint8Array = new Uint8Array(CHUNK_BYTES);
  private readonly spare: Uint8Array[] = [];
  private length = 0;
  private full: Uint8Array[] = [];

  get hasChunks(): boolean {
    return this.full.length > 0;
  }

  /** The finished chunks, which the caller then owns, and with `all` the unfinished one too. */
  take(all: boolean): Uint8Array[] {
    if (all) this.renew(0);
    const { full } = this;
    this.full = [];
    return full;
  }

  /** Takes back a chunk that nothing refers to any more. Fresh memory is slow to touch. */
  recycle(chunk: Uint8Array): void {
    if (chunk.buffer.byteLength === CHUNK_BYTES) this.spare.push(new Uint8Array(chunk.buffer));
  }

  /** Begins a line with `prefix`. */
  start(prefix: Uint8Array): void {
    const needed = prefix.length + LINE_TAIL_BYTES;
    if (this.length + needed > this.bytes.length) this.renew(Math.max(needed, CHUNK_BYTES));
    this.bytes.set(prefix, this.length);
    this.length += prefix.length;
  }

  /** Text of any length, after which there is again room for the rest of a line. */
  text(text: string): void {
    this.start(Buffer.from(text));
  }

  byte(byte: number): void {
    this.bytes[this.length++] = byte;
  }

  ascii(text: string): void {
    const { bytes, length } = this;
    for (let i = 0; i < text.length; i++) bytes[length + i] = text.charCodeAt(i);
    this.length = length + text.length;
  }

  /** A safe integer. */
  integer(value: number): void {
    if (value < 0) this.byte(MINUS);
    const size = Math.abs(value);
    // Two halves that fit 32 bits divide far faster than one float.
    const high = Math.floor(size / 1e8);
    const low = (size - high * 1e8) | 0;
    if (high === 0) {
      this.digits(low, digitCount(low));
    } else {
      this.digits(high | 0, digitCount(high | 0));
      this.digits(low, 8);
    }
  }

  /** Milliseconds as seconds with three decimals. */
  seconds(milliseconds: number): void {
    if (milliseconds < 0) this.byte(MINUS);
    const size = Math.abs(milliseconds);
    const whole = Math.floor(size / 1000);
    this.integer(whole);
    this.byte(POINT);
    this.digits((size - whole * 1000) | 0, 3);
  }

  /** As Go's `%g` prints it. */
  float(value: number): void {
    const size = Math.abs(value);
    const start = this.length;
    if (value < 0) this.byte(MINUS);
    if (size < 1e6 && (size >= 1e-4 || Object.is(value, 0))) {
      if (this.shortDecimal(size) || this.longDecimal(size)) return;
    } else if (size >= 1e6 && size < 1e15 && Number.isInteger(size)) {
      this.scientific(size);
      return;
    }
    this.length = start;
    this.ascii(formatFloat(value));
  }

  /** Exactly `count` digits of a 31-bit integer. */
  digits(value: number, count: number): void {
    const { bytes, length } = this;
    let rest = value;
    for (let at = length + count - 1; at >= length; at--) {
      const tens = (rest / 10) | 0;
      bytes[at] = ZERO + rest - 10 * tens;
      rest = tens;
    }
    this.length = length + count;
  }

  /** Fifteen digits or fewer that give the float back are its shortest form, less their zeros. */
  private shortDecimal(size: number): boolean {
    const scaled = Math.floor(size * SCALE + 0.5);
    if (scaled / SCALE !== size) return false;
    const whole = size | 0;
    const fraction = (scaled - whole * SCALE) | 0;
    this.digits(whole, digitCount(whole));
    if (fraction === 0) return true;
    this.byte(POINT);
    this.digits(fraction, 6);
    this.trimZeros();
    return true;
  }

  private longDecimal(size: number): boolean {
    const decimals = splitDigits(size, longDigits);
    if (decimals === 0) return false;
    const start = this.length++;
    const zeros = Math.max(0, decimals - 16);
    this.digits(longDigits[0], 9 + zeros);
    this.digits(longDigits[1], 8);
    this.insertPoint(start, 17 + zeros - decimals);
    return true;
  }

  private scientific(size: number): void {
    const start = this.length++;
    this.integer(size);
    const exponent = this.length - start - 2;
    this.insertPoint(start, 1);
    this.ascii('e+');
    this.digits(exponent, 2);
  }

  /** Moves the first digits into the gap at `start`, and puts the point after them. */
  private insertPoint(start: number, wholeDigits: number): void {
    const { bytes } = this;
    for (let at = start; at < start + wholeDigits; at++) bytes[at] = bytes[at + 1];
    bytes[start + wholeDigits] = POINT;
    this.trimZeros();
  }

  private trimZeros(): void {
    while (this.bytes[this.length - 1] === ZERO) this.length--;
    if (this.bytes[this.length - 1] === POINT) this.length--;
  }

  private renew(capacity: number): void {
    if (this.length > 0) this.full.push(this.bytes.subarray(0, this.length));
    const spare = capacity === CHUNK_BYTES ? this.spare.pop() : undefined;
    this.bytes = spare ?? new Uint8Array(capacity);
    this.length = 0;
  }
}

function digitCount(value: number): number {
  let count = 1;
  for (let limit = 10; value >= limit; limit *= 10) count++;
  return count;
}
