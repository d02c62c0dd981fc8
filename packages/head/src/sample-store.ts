import type { Interval, TimedChunk } from '@sediment-tsdb/chunkenc';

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
  /** Adds about what `listChunks` would give to `size`, if that is cheap to tell. */
  measure?(slot: number, size: { chunks: number; openBytes: number }): void;
  deletions(slot: number, mark: number): readonly Interval[];
}
