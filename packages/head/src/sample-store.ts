import type { Interval, TimedChunk } from '@sediment-tsdb/chunkenc';
import { Lists } from './lists.js';

export const NO_DELETIONS: readonly Interval[] = [];

/** Takes the chunks of one series. */
export interface ChunkSink {
  /** A chunk in chunks_head. */
  sealed(minTime: number, maxTime: number, ref: number, sampleCount: number): void;
  /** A chunk that is only in memory. Its bytes are borrowed until the store is next used. */
  open(chunk: TimedChunk): void;
}

/** What in-order and late samples have in common, so that one kind of view reads both. */
export interface SampleStore extends Interval {
  /** Whether the series may have samples in the range. */
  overlaps(slot: number, range: Interval): boolean;
  /** Marks how far the series has been written. Reading at a mark leaves out later commits. */
  mark(slot: number): number;
  listChunks(slot: number, mark: number, sink: ChunkSink): void;
  deletions(slot: number, mark: number): readonly Interval[];
}

const MIN_TIME = 0;
const MAX_TIME = 1;
const REF = 2;
const SAMPLE_COUNT = 3;
const STRIDE = 4;

/** The times and refs of the chunks that each series has in chunks_head. */
export class SealedChunks {
  private readonly lists = new Lists<Float64Array>(Float64Array);

  add(slot: number, minTime: number, maxTime: number, ref: number, sampleCount: number): void {
    const at = this.lists.extend(slot, STRIDE);
    const data = this.lists.data;
    data[at + MIN_TIME] = minTime;
    data[at + MAX_TIME] = maxTime;
    data[at + REF] = ref;
    data[at + SAMPLE_COUNT] = sampleCount;
  }

  /** The start of the first chunk added, or `Infinity`. */
  firstTime(slot: number): number {
    if (this.lists.length(slot) === 0) return Infinity;
    return this.lists.data[this.lists.start(slot) + MIN_TIME];
  }

  list(slot: number, sink: Pick<ChunkSink, 'sealed'>): void {
    const length = this.lists.length(slot);
    if (length === 0) return;
    const data = this.lists.data;
    const start = this.lists.start(slot);
    for (let at = start; at < start + length; at += STRIDE) {
      sink.sealed(
        data[at + MIN_TIME],
        data[at + MAX_TIME],
        data[at + REF],
        data[at + SAMPLE_COUNT],
      );
    }
  }

  /** Drops the leading chunks that end before `time`, and returns how many samples they had. */
  dropBefore(slot: number, time: number): number {
    const length = this.lists.length(slot);
    if (length === 0) return 0;
    const data = this.lists.data;
    const start = this.lists.start(slot);
    let dropped = 0;
    let samples = 0;
    for (; dropped < length && data[start + dropped + MAX_TIME] < time; dropped += STRIDE) {
      samples += data[start + dropped + SAMPLE_COUNT];
    }
    if (dropped < length) data.copyWithin(start, start + dropped, start + length);
    this.lists.truncate(slot, length - dropped);
    return samples;
  }
}
