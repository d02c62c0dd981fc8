import { grow, type Task } from '@sediment-tsdb/bytes';
import { type SampleBuffer, sampleCount } from '@sediment-tsdb/chunkenc';
import type { HeadState } from './head-state.js';
import { RefTable, UNKNOWN_REF } from './ref-table.js';
import { SealedChunks } from './sealed-chunks.js';
import { NO_SLOT } from './slot-index.js';

const CHUNKS_PER_STEP = 4096;

/**
 * Lets replay reuse the chunks in chunks_head instead of encoding their samples again.
 *
 * Those files are not synced, so after a power cut they can lag the log, or run ahead of it with
 * part of a lost commit. They are trusted only if, for every series, they hold exactly as many
 * samples as the log has for the same time. Late chunks are always rebuilt from their log.
 */
export class ChunkCache {
  private readonly state: HeadState;
  // Until the log names them, series are numbered as they are met.
  private readonly numbers = new RefTable();
  private readonly chunks = new SealedChunks();
  private seriesCount = 0;
  // By slot.
  private coveredThrough: Float64Array = new Float64Array(0);
  private unmatched: Int32Array = new Int32Array(0);
  private isDisordered = false;

  constructor(state: HeadState) {
    this.state = state;
  }

  *load(): Task {
    const { state } = this;
    let count = 0;
    for (const [ref, entry] of state.chunks.load()) {
      if (++count % CHUNKS_PER_STEP === 0) yield;
      state.series.reserveRef(entry.seriesRef);
      if (entry.isLate || entry.maxTime < state.ordered.floor) continue;
      let number = this.numbers.get(entry.seriesRef);
      if (number === UNKNOWN_REF) {
        number = this.seriesCount++;
        this.numbers.set(entry.seriesRef, number);
      }
      this.chunks.add(number, entry.minTime, entry.maxTime, ref, sampleCount(entry));
    }
  }

  /** Gives a series the chunks that were written under `ref`. */
  adopt(ref: number, slot: number): void {
    if (slot >= this.unmatched.length) {
      const first = this.unmatched.length;
      this.unmatched = grow(this.unmatched, slot + 1);
      this.coveredThrough = grow(this.coveredThrough, this.unmatched.length).fill(-Infinity, first);
    }
    const number = this.numbers.get(ref);
    if (number === UNKNOWN_REF) return;
    const { ordered } = this.state;
    this.chunks.list(number, {
      sealed: (minTime, maxTime, chunkRef, count) => {
        const taken = Math.max(this.coveredThrough[slot], ordered.newest(slot));
        if (!(taken < minTime && minTime <= maxTime)) this.isDisordered = true;
        this.coveredThrough[slot] = maxTime;
        ordered.adopt(slot, minTime, maxTime, chunkRef, count);
        this.unmatched[slot] += count;
      },
    });
    this.numbers.set(ref, UNKNOWN_REF);
  }

  /**
   * Sets `slots[i]` to `NO_SLOT` for each sample that an adopted chunk holds. Tells whether any
   * sample is left.
   */
  take(slots: Int32Array, { timestamps, length }: SampleBuffer): boolean {
    const { coveredThrough, unmatched } = this;
    const { ordered } = this.state;
    let isAnyLeft = false;
    for (let i = 0; i < length; i++) {
      const slot = slots[i];
      if (slot === NO_SLOT) continue;
      if (timestamps[i] > coveredThrough[slot]) {
        isAnyLeft = true;
      } else {
        if (ordered.advance(slot, timestamps[i])) unmatched[slot]--;
        slots[i] = NO_SLOT;
      }
    }
    return isAnyLeft;
  }

  /** Whether the chunks and the replayed log agree. */
  get isSound(): boolean {
    return !this.isDisordered && this.unmatched.every((count) => count === 0);
  }
}
