import { grow } from '@sediment-tsdb/bytes';
import type { SampleBuffer } from './sample-buffer.js';
import { SlabArena } from './slab-arena.js';
import { XorSlots } from './xor-slots.js';

/** Few enough that their slots and words are still in the cache when the words are stored. */
const SAMPLES_PER_PASS = 256;

/** The open XOR chunks of many series, by slot, with no object for any of them. */
export class XorChunkTable {
  private readonly slots = new XorSlots(0);
  private readonly arena = new SlabArena();
  private bytes: Uint8Array = new Uint8Array(256);

  /** The memory held, for slots and for chunks. */
  get memoryBytes(): number {
    return this.slots.memoryBytes + this.arena.memoryBytes;
  }

  /** Makes the slots below `slotCount` usable. */
  reserve(slotCount: number): void {
    this.slots.reserve(slotCount);
  }

  /**
   * Adds the floats from `start` to `end`, sample `i` to slot `slots[i]`, or to none if that is
   * negative. Each must be later than its slot's last, and a chunk must stay within 65,535.
   */
  append(samples: SampleBuffer, start: number, end: number, slots: Int32Array): void {
    for (let from = start; from < end; from += SAMPLES_PER_PASS) {
      this.slots.output.wordCount = 0;
      this.slots.append(samples, from, Math.min(end, from + SAMPLES_PER_PASS), slots);
      this.storeWords();
    }
  }

  count(slot: number): number {
    return this.slots.count(slot);
  }

  /** At most a word more than the size of what `read` gives. */
  maxBytes(slot: number): number {
    return 4 * this.slots.wordCount(slot) + 4;
  }

  /** The data of the slot's chunk so far, borrowed until the next `read`. */
  read(slot: number): Uint8Array {
    const { slots } = this;
    const { output } = slots;
    output.wordCount = slots.wordCount(slot);
    output.words = grow(output.words, output.wordCount);
    this.arena.copy(slots.firstAddress(slot), output.wordCount, output.words);
    const length = slots.byteLength(slot);
    this.bytes = grow(this.bytes, length);
    return slots.toBytes(slot, this.bytes).subarray(0, length);
  }

  /** Empties the slot, and frees its memory for other chunks. */
  clear(slot: number): void {
    const { slots } = this;
    this.arena.free(slots.firstAddress(slot), slots.wordCount(slot));
    slots.clear(slot);
  }

  private storeWords(): void {
    const { arena, slots } = this;
    const { wordSlots } = slots;
    const { words, wordCount } = slots.output;
    for (let i = 0; i < wordCount; i++) {
      const slot = wordSlots[i];
      const count = slots.wordCount(slot);
      const address = count === 0 ? arena.allocate() : arena.after(slots.lastAddress(slot));
      if (count === 0) slots.setFirstAddress(slot, address);
      arena.set(address, words[i]);
      slots.setLastAddress(slot, address);
      slots.setWordCount(slot, count + 1);
    }
  }
}
