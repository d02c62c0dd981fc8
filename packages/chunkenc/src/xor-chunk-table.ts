import { BitWriter, grow, TsdbError } from '@sediment-tsdb/bytes';
import { MAX_SAMPLES } from './chunk.js';
import { SlabArena } from './slab-arena.js';
import { withCount, writeLaterSample, writeOpeningSample } from './xor-encoder.js';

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
const FIRST_WORD = 10;
const LAST_WORD = 11;

/**
 * The open XOR chunks of many series, by slot, with no object for any of them.
 *
 * The unfinished word of a chunk lives in its slot, so most appends touch no other memory.
 */
export class XorChunkTable {
  private floats: Float64Array = new Float64Array(0);
  private integers: Int32Array = new Int32Array(0);
  private readonly arena = new SlabArena();
  /** Stands in for the stream of whichever slot is in use. */
  private readonly writer = new BitWriter();
  private output: Uint8Array = new Uint8Array(256);

  /** The memory held, for slots and for chunks. */
  get memoryBytes(): number {
    return this.floats.byteLength + this.arena.byteLength;
  }

  /** Makes the slots below `slotCount` usable. */
  reserve(slotCount: number): void {
    if (slotCount * SLOT_INTEGERS <= this.integers.length) return;
    this.integers = grow(this.integers, slotCount * SLOT_INTEGERS);
    this.floats = new Float64Array(this.integers.buffer);
  }

  /** Adds a sample later than the slot's last. A chunk holds at most 65,535. */
  append(slot: number, timestamp: number, highBits: number, lowBits: number): void {
    const { floats, integers, writer } = this;
    const at = slot * SLOT_INTEGERS;
    const floatsAt = slot * SLOT_FLOATS;
    const count = integers[at + COUNT];
    if (!(count < MAX_SAMPLES)) throw unusable(slot);
    const cursor = integers[at + CURSOR];
    const delta = timestamp - floats[floatsAt + TIME];
    const high = highBits ^ integers[at + HIGH];
    const low = lowBits ^ integers[at + LOW];

    writer.wordCount = 0;
    writer.pending = integers[at + PENDING];
    writer.pendingBits = cursor & 31;
    const window =
      count < 2
        ? writeOpeningSample(writer, count, delta, high, low)
        : writeLaterSample(writer, cursor >> 5, delta - floats[floatsAt + DELTA], high, low);
    if (writer.wordCount !== 0) this.storeWords(at);

    floats[floatsAt + TIME] = timestamp;
    floats[floatsAt + DELTA] = delta;
    integers[at + HIGH] = highBits;
    integers[at + LOW] = lowBits;
    integers[at + COUNT] = count + 1;
    integers[at + PENDING] = writer.pending;
    integers[at + CURSOR] = (window << 5) | writer.pendingBits;
  }

  count(slot: number): number {
    return this.integers[slot * SLOT_INTEGERS + COUNT];
  }

  /** The size of what `read` gives. */
  byteLength(slot: number): number {
    const at = slot * SLOT_INTEGERS;
    const pendingBytes = ((this.integers[at + CURSOR] & 31) + 7) >>> 3;
    return Math.max(2, 4 * this.integers[at + WORD_COUNT] + pendingBytes);
  }

  /** Whether the slot has a sample, and its last one has these bits. */
  lastValueEquals(slot: number, highBits: number, lowBits: number): boolean {
    const { integers } = this;
    const at = slot * SLOT_INTEGERS;
    const difference = (integers[at + HIGH] ^ highBits) | (integers[at + LOW] ^ lowBits);
    return difference === 0 && integers[at + COUNT] > 0;
  }

  /** The data of the slot's chunk so far, borrowed until the next `read`. */
  read(slot: number): Uint8Array {
    const { integers, writer } = this;
    const at = slot * SLOT_INTEGERS;
    const length = this.byteLength(slot);
    writer.wordCount = integers[at + WORD_COUNT];
    writer.pending = integers[at + PENDING];
    writer.pendingBits = integers[at + CURSOR] & 31;
    writer.words = grow(writer.words, writer.wordCount);
    this.arena.copy(integers[at + FIRST_WORD], writer.wordCount, writer.words);
    this.output = grow(this.output, length);
    return withCount(writer.toBytes(this.output), integers[at + COUNT]).subarray(0, length);
  }

  /** Empties the slot, and frees its memory for other chunks. */
  clear(slot: number): void {
    const { integers } = this;
    const at = slot * SLOT_INTEGERS;
    if (integers[at + WORD_COUNT] > 0) {
      this.arena.free(integers[at + FIRST_WORD], integers[at + LAST_WORD]);
    }
    integers.fill(0, at, at + SLOT_INTEGERS);
  }

  /** Moves the words that the last sample completed from the writer to the slot's list. */
  private storeWords(at: number): void {
    const { arena, integers } = this;
    const { words, wordCount } = this.writer;
    let last = integers[at + LAST_WORD];
    let i = 0;
    if (integers[at + WORD_COUNT] === 0) {
      last = arena.start(words[i++]);
      integers[at + FIRST_WORD] = last;
    }
    for (; i < wordCount; i++) last = arena.push(last, words[i]);
    integers[at + LAST_WORD] = last;
    integers[at + WORD_COUNT] += wordCount;
  }
}

function unusable(slot: number): TsdbError {
  return new TsdbError(
    'INVALID_ARGUMENT',
    `slot ${slot} is not reserved, or its chunk is full at ${MAX_SAMPLES} samples`,
  );
}
