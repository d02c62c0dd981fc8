import { grow } from './grow.js';

const TWO_32 = 2 ** 32;

// Words turn big-endian here: making a view of each target would cost more than copying.
let staged = new Uint8Array(1024);
let stagedView = new DataView(staged.buffer);

/**
 * A growing stream of bits, most significant first.
 *
 * Bits gather in `pending` and reach `words` 32 at a time. The fields are open so that one writer
 * can serve many streams, whose owner swaps their state in and out.
 */
export class BitWriter {
  /** The full words. Any write may replace the array. */
  words: Int32Array = new Int32Array(16);
  wordCount = 0;
  /** The unfinished word, filled from the top. */
  pending = 0;
  /** From 0 to 31. */
  pendingBits = 0;

  /** The size of the stream, with its last byte padded. */
  get byteLength(): number {
    return 4 * this.wordCount + ((this.pendingBits + 7) >>> 3);
  }

  clear(): void {
    this.wordCount = 0;
    this.pending = 0;
    this.pendingBits = 0;
  }

  /** Writes from 1 to 32 bits. `value` must have no bit set above them. */
  bits(value: number, count: number): void {
    const total = this.pendingBits + count;
    if (total < 32) {
      this.pending |= value << (32 - total);
      this.pendingBits = total;
    } else {
      this.spill(value, total - 32);
    }
  }

  /** The low `count` bits, from 33 to 64, of an integer in two's complement. */
  wide(value: number, count: number): void {
    this.bits(Math.floor(value / TWO_32) & (-1 >>> (64 - count)), count - 32);
    this.bits(value | 0, 32);
  }

  /** Go's unsigned varint. A negative value wraps, as it does in a cast to uint64. */
  uvarint(value: number): void {
    this.varintHalves(Math.floor(value / TWO_32) | 0, value | 0);
  }

  /** Go's zigzag varint. */
  varint(value: number): void {
    const high = Math.floor(value / TWO_32) | 0;
    const sign = high >> 31;
    this.varintHalves(((high << 1) | (value >>> 31)) ^ sign, (value << 1) ^ sign);
  }

  /** Fills the start of `target` with the stream, and returns it. Writing may go on. */
  toBytes(target: Uint8Array = new Uint8Array(this.byteLength)): Uint8Array {
    const { words, wordCount, byteLength } = this;
    if (staged.length < 4 * wordCount + 4) {
      staged = new Uint8Array(8 * wordCount);
      stagedView = new DataView(staged.buffer);
    }
    const view = stagedView;
    for (let i = 0; i < wordCount; i++) view.setInt32(4 * i, words[i]);
    view.setInt32(4 * wordCount, this.pending);
    target.set(staged.subarray(0, byteLength));
    return target;
  }

  /** Completes the pending word, and starts the next with the last `rest` bits of `value`. */
  private spill(value: number, rest: number): void {
    if (this.wordCount === this.words.length) this.words = grow(this.words, this.wordCount + 1);
    this.words[this.wordCount++] = this.pending | (value >>> rest);
    // Two shifts, because a shift by 32 does nothing.
    this.pending = (value << 1) << (31 - rest);
    this.pendingBits = rest;
  }

  private varintHalves(highBits: number, lowBits: number): void {
    let high = highBits;
    let low = lowBits;
    while (high !== 0 || (low & ~0x7f) !== 0) {
      this.bits((low & 0x7f) | 0x80, 8);
      low = (low >>> 7) | (high << 25);
      high >>>= 7;
    }
    this.bits(low, 8);
  }
}
