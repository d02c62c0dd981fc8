import { BitWriter, grow, TsdbError } from '@sediment-tsdb/bytes';
import { MAX_SAMPLES } from './chunk.js';
import { SlabArena } from './slab-arena.js';
import { XorSlots } from './xor-slots.js';

/** The open XOR chunks of many series, by slot, with no object for any of them. */
export class XorChunkTable {
  private readonly slots = new XorSlots(0);
  private readonly arena = new SlabArena();
  /** Carries words between a slot and the arena. */
  private readonly writer = new BitWriter();
  private output: Uint8Array = new Uint8Array(256);

  /** The memory held, for slots and for chunks. */
  get memoryBytes(): number {
    return this.slots.memoryBytes + this.arena.memoryBytes;
  }

  /** Makes the slots below `slotCount` usable. */
  reserve(slotCount: number): void {
    this.slots.reserve(slotCount);
  }

  /** Adds a sample later than the slot's last. A chunk holds at most 65,535. */
  append(slot: number, timestamp: number, highBits: number, lowBits: number): void {
    const { slots, writer } = this;
    if (!(slots.count(slot) < MAX_SAMPLES)) throw unusable(slot);
    writer.wordCount = 0;
    slots.append(writer, slot, timestamp, highBits, lowBits);
    if (writer.wordCount !== 0) this.storeWords(slot);
  }

  count(slot: number): number {
    return this.slots.count(slot);
  }

  /** The size of what `read` gives. */
  byteLength(slot: number): number {
    return this.slots.byteLength(slot);
  }

  /** Whether the slot has a sample, and its last one has these bits. */
  lastValueEquals(slot: number, highBits: number, lowBits: number): boolean {
    return this.slots.count(slot) > 0 && this.slots.valueEquals(slot, highBits, lowBits);
  }

  /** The data of the slot's chunk so far, borrowed until the next `read`. */
  read(slot: number): Uint8Array {
    const { slots, writer } = this;
    const length = slots.byteLength(slot);
    writer.wordCount = slots.wordCount(slot);
    writer.words = grow(writer.words, writer.wordCount);
    this.arena.copy(slots.firstAddress(slot), writer.wordCount, writer.words);
    this.output = grow(this.output, length);
    return slots.toBytes(writer, slot, this.output).subarray(0, length);
  }

  /** Empties the slot, and frees its memory for other chunks. */
  clear(slot: number): void {
    const { slots } = this;
    this.arena.free(slots.firstAddress(slot), slots.wordCount(slot));
    slots.clear(slot);
  }

  private storeWords(slot: number): void {
    const { arena, slots } = this;
    const { words, wordCount } = this.writer;
    let last = slots.lastAddress(slot);
    if (slots.wordCount(slot) === wordCount) {
      const first = arena.allocate();
      slots.setFirstAddress(slot, first);
      last = first - 1;
    }
    slots.setLastAddress(slot, arena.push(last, words, wordCount));
  }
}

function unusable(slot: number): TsdbError {
  return new TsdbError(
    'INVALID_ARGUMENT',
    `slot ${slot} is not reserved, or its chunk is full at ${MAX_SAMPLES} samples`,
  );
}
