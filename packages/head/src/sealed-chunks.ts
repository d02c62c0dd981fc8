import { grow } from '@sediment-tsdb/bytes';
import type { ChunkSink } from './sample-store.js';

// A record is 32 bytes: three floats, and then two integers.
const RECORD_FLOATS = 4;
const MIN_TIME = 0;
const MAX_TIME = 1;
const REF = 2;
const RECORD_INTEGERS = 8;
const SAMPLE_COUNT = 6;
const NEXT = 7;

/** Record 0 is never used, so that zeroed memory means empty lists. */
const NONE = 0;

/**
 * The times and refs of the chunks that each series has in chunks_head. A series' records are
 * linked from oldest to newest, so that none is moved when another is added.
 */
export class SealedChunks {
  private floats: Float64Array = new Float64Array(0);
  private integers: Int32Array = new Int32Array(0);
  /** The first and last record of each series. */
  private ends: Int32Array = new Int32Array(0);
  private recordCount = 1;
  private firstFree = NONE;

  add(slot: number, minTime: number, maxTime: number, ref: number, sampleCount: number): void {
    const record = this.allocate();
    this.ends = grow(this.ends, 2 * slot + 2);
    const { floats, integers, ends } = this;
    floats[record * RECORD_FLOATS + MIN_TIME] = minTime;
    floats[record * RECORD_FLOATS + MAX_TIME] = maxTime;
    floats[record * RECORD_FLOATS + REF] = ref;
    integers[record * RECORD_INTEGERS + SAMPLE_COUNT] = sampleCount;
    this.link(record, NONE);
    if (ends[2 * slot] === NONE) ends[2 * slot] = record;
    else this.link(ends[2 * slot + 1], record);
    ends[2 * slot + 1] = record;
  }

  /** The start of the first chunk added, or `Infinity`. */
  firstTime(slot: number): number {
    const record = this.first(slot);
    return record === NONE ? Infinity : this.floats[record * RECORD_FLOATS + MIN_TIME];
  }

  count(slot: number): number {
    let count = 0;
    for (let record = this.first(slot); record !== NONE; record = this.next(record)) count++;
    return count;
  }

  list(slot: number, sink: Pick<ChunkSink, 'sealed'>): void {
    const { floats } = this;
    for (let record = this.first(slot); record !== NONE; record = this.next(record)) {
      const at = record * RECORD_FLOATS;
      const sampleCount = this.integers[record * RECORD_INTEGERS + SAMPLE_COUNT];
      sink.sealed(floats[at + MIN_TIME], floats[at + MAX_TIME], floats[at + REF], sampleCount);
    }
  }

  /** Drops the leading chunks that end before `time`, and returns how many samples they had. */
  dropBefore(slot: number, time: number): number {
    let samples = 0;
    for (let record = this.first(slot); record !== NONE; record = this.first(slot)) {
      if (this.floats[record * RECORD_FLOATS + MAX_TIME] >= time) break;
      samples += this.integers[record * RECORD_INTEGERS + SAMPLE_COUNT];
      this.ends[2 * slot] = this.next(record);
      this.link(record, this.firstFree);
      this.firstFree = record;
    }
    return samples;
  }

  private first(slot: number): number {
    return 2 * slot < this.ends.length ? this.ends[2 * slot] : NONE;
  }

  private next(record: number): number {
    return this.integers[record * RECORD_INTEGERS + NEXT];
  }

  private link(record: number, next: number): void {
    this.integers[record * RECORD_INTEGERS + NEXT] = next;
  }

  private allocate(): number {
    const record = this.firstFree;
    if (record !== NONE) {
      this.firstFree = this.next(record);
      return record;
    }
    if (this.recordCount * RECORD_INTEGERS >= this.integers.length) {
      this.integers = grow(this.integers, (this.recordCount + 1) * RECORD_INTEGERS);
      this.floats = new Float64Array(this.integers.buffer);
    }
    return this.recordCount++;
  }
}
