/**
 * The XOR chunk, encoding 1.
 *
 *   count u16 | time varint | value f64 | delta uvarint | change | (time code | change)* | padding
 *
 * A time code gives the change of the delta: 0 for none, then 10, 110, 1110 or 1111 before 14, 17,
 * 20 or 64 bits. A field of n bits spans -(2^(n-1) - 1) to 2^(n-1). xor-value.ts has the changes.
 */
import { BitWriter, grow } from '@sediment-tsdb/bytes';
import { withCount } from './chunk.js';
import type { SampleBuffer } from './sample-buffer.js';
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

/** The most words that a sample touches: it has up to 145 bits, and 31 may be pending. */
const MAX_SAMPLE_WORDS = 6;

/**
 * The state of XOR chunks being written, by slot. All XOR encoding goes through `append`.
 *
 * A slot keeps its chunk's unfinished word, so many samples touch no other memory. Full words
 * gather in `output`. Where they go is up to the owner, which may note their count and two addresses
 * in the slot.
 */
export class XorSlots {
  readonly output: BitWriter = new BitWriter();
  /** The slot that each word of `output` belongs to. */
  wordSlots: Int32Array = new Int32Array(0);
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
   * Adds samples `start` to `end`, sample `i` to slot `slots[i]`, or to none if that is negative.
   * Without `slots` all go to slot 0.
   *
   * It is one loop on local variables, because a call for each sample takes twice as long.
   */
  append(samples: SampleBuffer, start: number, end: number, slots: Int32Array | undefined): void {
    const { integers, floats, output } = this;
    const { timestamps, valueBits } = samples;
    let { wordCount } = output;
    output.words = grow(output.words, wordCount + (end - start) * MAX_SAMPLE_WORDS);
    this.wordSlots = grow(this.wordSlots, output.words.length);
    const { words } = output;
    const { wordSlots } = this;

    for (let i = start; i < end; i++) {
      const slot = slots === undefined ? 0 : slots[i];
      if (slot < 0) continue;
      const at = slot * SLOT_INTEGERS;
      const time = timestamps[i];
      const delta = time - floats[slot * SLOT_FLOATS + TIME];
      const deltaChange = delta - floats[slot * SLOT_FLOATS + DELTA];
      floats[slot * SLOT_FLOATS + TIME] = time;
      const index = integers[at + COUNT]++;
      const high = valueBits[2 * i + 1] ^ integers[at + HIGH];
      const low = valueBits[2 * i] ^ integers[at + LOW];

      let code = 0;
      let codeBits = 1;
      if (deltaChange !== 0 || index < 2) {
        floats[slot * SLOT_FLOATS + DELTA] = delta;
        if (index >= 2 && deltaChange > -0x2000 && deltaChange <= 0x2000) {
          code = 0x8000 | (deltaChange & 0x3fff);
          codeBits = 16;
        } else {
          wordCount = this.encodeRareTime(slot, deltaChange, wordCount);
          codeBits = 0;
        }
      }

      const cursor = integers[at + CURSOR];
      let window = cursor >> 5;
      let width = 0;
      let leading = 0;
      if ((high | low) === 0 && index > 0) {
        // Many series never change. Such a sample is two zero bits, which the pending word has.
        if (codeBits === 1 && (cursor & 31) < 30) {
          integers[at + CURSOR] = cursor + 2;
          continue;
        }
        code <<= 1;
        codeBits += 1;
      } else {
        integers[at + HIGH] ^= high;
        integers[at + LOW] ^= low;
        if (index === 0) {
          width = 64;
        } else {
          const fitted = fitWindow(window, high, low);
          code =
            fitted === window ? (code << 2) | 0b10 : (code << 13) | 0x1800 | windowField(fitted);
          codeBits += fitted === window ? 2 : 13;
          window = fitted;
          leading = window >> 6;
          width = 64 - leading - (window & 63);
        }
      }

      // The code and then the value, 32 bits at a time, each moved to the top of its word. Whether a
      // word fills up is as good as random, so that is arithmetic and not a branch.
      let pending = integers[at + PENDING];
      let pendingBits = cursor & 31;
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
        wordSlots[wordCount] = slot;
        wordCount += filled;
        pending = (word & (filled - 1)) | ((field << 1) << (31 - pendingBits));
        pendingBits = (pendingBits + fieldBits) & 31;
        if (width === 0) break;
        field = nextField;
        fieldBits = Math.min(width, 32);
        nextField = low << leading;
        width -= fieldBits;
      }
      integers[at + PENDING] = pending;
      integers[at + CURSOR] = (window << 5) | pendingBits;
    }
    output.wordCount = wordCount;
  }

  count(slot: number): number {
    return this.integers[slot * SLOT_INTEGERS + COUNT];
  }

  wordCount(slot: number): number {
    return this.integers[slot * SLOT_INTEGERS + WORD_COUNT];
  }

  setWordCount(slot: number, count: number): void {
    this.integers[slot * SLOT_INTEGERS + WORD_COUNT] = count;
  }

  /** The size of the slot's chunk, given that `output` holds all its full words and no others. */
  byteLength(slot: number): number {
    const pendingBits = this.integers[slot * SLOT_INTEGERS + CURSOR] & 31;
    return Math.max(2, 4 * this.output.wordCount + ((pendingBits + 7) >>> 3));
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

  /** Fills the start of `target` with the chunk, on the same condition as `byteLength`. */
  toBytes(slot: number, target: Uint8Array): Uint8Array {
    this.lendPending(slot * SLOT_INTEGERS);
    return withCount(this.output.toBytes(target), this.count(slot));
  }

  clear(slot: number): void {
    const { integers } = this;
    for (let i = 0; i < SLOT_INTEGERS; i++) integers[slot * SLOT_INTEGERS + i] = 0;
  }

  /** Writes the time of sample 0 or 1, or a time code of more than 16 bits, after `wordCount` words. */
  private encodeRareTime(slot: number, change: number, wordCount: number): number {
    const { integers, output: out } = this;
    out.wordCount = wordCount;
    const at = slot * SLOT_INTEGERS;
    const index = integers[at + COUNT] - 1;
    const window = index === 0 ? NO_WINDOW : integers[at + CURSOR] >> 5;
    this.lendPending(at);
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
    for (let word = wordCount; word < out.wordCount; word++) this.wordSlots[word] = slot;
    return out.wordCount;
  }

  private lendPending(at: number): void {
    this.output.pending = this.integers[at + PENDING];
    this.output.pendingBits = this.integers[at + CURSOR] & 31;
  }
}
