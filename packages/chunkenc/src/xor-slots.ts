/**
 * The XOR chunk, encoding 1.
 *
 *   count u16 | time varint | value f64 | delta uvarint | change | (time code | change)* | padding
 *
 * A time code gives the change of the delta: 0 for none, then 10, 110, 1110 or 1111 before 14, 17,
 * 20 or 64 bits. A field of n bits spans -(2^(n-1) - 1) to 2^(n-1). xor-value.ts has the changes.
 */
import { type BitWriter, grow } from '@sediment-tsdb/bytes';
import { withCount } from './chunk.js';
import { fitWindow, NO_WINDOW, windowField } from './xor-value.js';

// A slot is 48 bytes, and all zeros when empty. It opens with two floats.
const SLOT_FLOATS = 6;
const TIME = 0;
const DELTA = 1;
// The rest are 32-bit integers.
const SLOT_INTEGERS = 12;
const HIGH = 4;
const LOW = 5;
const COUNT = 6;
const PENDING = 7;
/** `window << 5 | pendingBits` */
const CURSOR = 8;
const WORD_COUNT = 9;
const FIRST_ADDRESS = 10;
const LAST_ADDRESS = 11;

/** The most words that `append` touches: a sample has up to 145 bits, and 31 may be pending. */
export const MAX_SAMPLE_WORDS = 6;

/**
 * The state of XOR chunks being written, by slot. All XOR encoding goes through `append`.
 *
 * A slot keeps its chunk's unfinished word, so many samples touch no other memory. Where the full
 * words go is up to the owner, which may note two addresses in the slot.
 */
export class XorSlots {
  private integers: Int32Array;
  private floats: Float64Array;

  constructor(slotCount: number) {
    this.integers = new Int32Array(slotCount * SLOT_INTEGERS);
    this.floats = new Float64Array(this.integers.buffer);
  }

  get memoryBytes(): number {
    return this.integers.byteLength;
  }

  reserve(slotCount: number): void {
    if (slotCount * SLOT_INTEGERS <= this.integers.length) return;
    this.integers = grow(this.integers, slotCount * SLOT_INTEGERS);
    this.floats = new Float64Array(this.integers.buffer);
  }

  /**
   * Adds the words that a sample completes to `out`, which has room for `MAX_SAMPLE_WORDS`. It is
   * kept small enough to be inlined, so that the timestamp is never boxed.
   */
  append(out: BitWriter, slot: number, timestamp: number, high: number, low: number): void {
    const { floats } = this;
    const at = slot * SLOT_FLOATS;
    const delta = timestamp - floats[at + TIME];
    const deltaChange = delta - floats[at + DELTA];
    floats[at + TIME] = timestamp;
    floats[at + DELTA] = delta;
    if (deltaChange !== 0 || !this.repeat(slot, high, low)) {
      this.encode(out, slot, deltaChange, high, low);
    }
  }

  count(slot: number): number {
    return this.integers[slot * SLOT_INTEGERS + COUNT];
  }

  wordCount(slot: number): number {
    return this.integers[slot * SLOT_INTEGERS + WORD_COUNT];
  }

  byteLength(slot: number): number {
    const pendingBits = this.integers[slot * SLOT_INTEGERS + CURSOR] & 31;
    return Math.max(2, 4 * this.wordCount(slot) + ((pendingBits + 7) >>> 3));
  }

  valueEquals(slot: number, high: number, low: number): boolean {
    const at = slot * SLOT_INTEGERS;
    return ((this.integers[at + HIGH] ^ high) | (this.integers[at + LOW] ^ low)) === 0;
  }

  firstAddress(slot: number): number {
    return this.integers[slot * SLOT_INTEGERS + FIRST_ADDRESS];
  }

  setFirstAddress(slot: number, address: number): void {
    this.integers[slot * SLOT_INTEGERS + FIRST_ADDRESS] = address;
  }

  lastAddress(slot: number): number {
    return this.integers[slot * SLOT_INTEGERS + LAST_ADDRESS];
  }

  setLastAddress(slot: number, address: number): void {
    this.integers[slot * SLOT_INTEGERS + LAST_ADDRESS] = address;
  }

  /** Fills the start of `target` with the chunk, given a writer that holds all its full words. */
  toBytes(words: BitWriter, slot: number, target: Uint8Array): Uint8Array {
    this.lendPending(words, slot * SLOT_INTEGERS);
    return withCount(words.toBytes(target), this.count(slot));
  }

  clear(slot: number): void {
    const { integers } = this;
    for (let i = 0; i < SLOT_INTEGERS; i++) integers[slot * SLOT_INTEGERS + i] = 0;
  }

  /** Many series never change. Such a sample is two zero bits, which the pending word has already. */
  private repeat(slot: number, high: number, low: number): boolean {
    const { integers } = this;
    const at = slot * SLOT_INTEGERS;
    if (!this.valueEquals(slot, high, low)) return false;
    const cursor = integers[at + CURSOR];
    const count = integers[at + COUNT];
    if (count < 2 || (cursor & 31) >= 30) return false;
    integers[at + CURSOR] = cursor + 2;
    integers[at + COUNT] = count + 1;
    return true;
  }

  /**
   * Encodes any sample. It works on local variables, because going through
   * the methods of a writer takes twice as long.
   */
  private encode(
    out: BitWriter,
    slot: number,
    deltaChange: number,
    highBits: number,
    lowBits: number,
  ): void {
    const { integers } = this;
    const at = slot * SLOT_INTEGERS;
    const wordsBefore = out.wordCount;
    const index = integers[at + COUNT]++;
    const high = highBits ^ integers[at + HIGH];
    const low = lowBits ^ integers[at + LOW];
    integers[at + HIGH] = highBits;
    integers[at + LOW] = lowBits;

    let code = 0;
    let codeBits = 1;
    if (index < 2 || deltaChange <= -0x2000 || deltaChange > 0x2000) {
      this.encodeRareTime(out, slot, deltaChange);
      codeBits = 0;
    } else if (deltaChange !== 0) {
      code = 0x8000 | (deltaChange & 0x3fff);
      codeBits = 16;
    }

    let window = integers[at + CURSOR] >> 5;
    let width = 0;
    let leading = 0;
    if (index === 0) {
      width = 64;
    } else if ((high | low) === 0) {
      code <<= 1;
      codeBits += 1;
    } else {
      const fitted = fitWindow(window, high, low);
      code = fitted === window ? (code << 2) | 0b10 : (code << 13) | 0x1800 | windowField(fitted);
      codeBits += fitted === window ? 2 : 13;
      window = fitted;
      leading = window >> 6;
      width = 64 - leading - (window & 63);
    }

    // The code and then the value, 32 bits at a time, each moved to the top of its word. Whether a
    // word fills up is as good as random, so that is arithmetic and not a branch.
    const { words } = out;
    let { wordCount } = out;
    let pending = integers[at + PENDING];
    let pendingBits = integers[at + CURSOR] & 31;
    let field = code << (32 - codeBits);
    let fieldBits = codeBits;
    let nextField = (high << leading) | ((low >>> 1) >>> (31 - leading));
    if (width !== 0 && codeBits + width <= 32) {
      field |= nextField >>> codeBits;
      fieldBits += width;
      width = 0;
    }
    for (;;) {
      const word = pending | (field >>> pendingBits);
      const filled = (pendingBits + fieldBits) >> 5;
      words[wordCount] = word;
      wordCount += filled;
      pending = (word & (filled - 1)) | ((field << 1) << (31 - pendingBits));
      pendingBits = (pendingBits + fieldBits) & 31;
      if (width === 0) break;
      field = nextField;
      fieldBits = Math.min(width, 32);
      nextField = low << leading;
      width -= fieldBits;
    }
    out.wordCount = wordCount;
    integers[at + WORD_COUNT] += wordCount - wordsBefore;
    integers[at + PENDING] = pending;
    integers[at + CURSOR] = (window << 5) | pendingBits;
  }

  /** Writes the time of sample 0 or 1, or a time code of more than 16 bits. */
  private encodeRareTime(out: BitWriter, slot: number, change: number): void {
    const { integers } = this;
    const at = slot * SLOT_INTEGERS;
    const index = integers[at + COUNT] - 1;
    const window = index === 0 ? NO_WINDOW : integers[at + CURSOR] >> 5;
    this.lendPending(out, at);
    if (index === 0) {
      out.bits(0, 16);
      out.varint(change);
      // With no delta before it, the change of the second sample is its whole delta.
      this.floats[slot * SLOT_FLOATS + DELTA] = 0;
    } else if (index === 1) {
      out.uvarint(change);
    } else if (change > -0x10000 && change <= 0x10000) {
      out.bits((0b110 << 17) | (change & 0x1ffff), 20);
    } else if (change > -0x80000 && change <= 0x80000) {
      out.bits((0b1110 << 20) | (change & 0xfffff), 24);
    } else {
      out.bits(0b1111, 4);
      out.wide(change, 64);
    }
    integers[at + PENDING] = out.pending;
    integers[at + CURSOR] = (window << 5) | out.pendingBits;
  }

  private lendPending(writer: BitWriter, at: number): void {
    writer.pending = this.integers[at + PENDING];
    writer.pendingBits = this.integers[at + CURSOR] & 31;
  }
}
