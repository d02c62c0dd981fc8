import { grow } from '@sediment-tsdb/bytes';
import {
  encodeChunks,
  type FloatEncoding,
  type Interval,
  SampleBuffer,
  sampleCount,
  sortSamples,
  type TimedChunk,
} from '@sediment-tsdb/chunkenc';
import type { ChunkStore } from './chunk-store.js';
import { type ChunkSink, NO_DELETIONS, type SampleStore } from './sample-store.js';
import { SealedChunks } from './sealed-chunks.js';
import type { SeriesTable } from './series-table.js';

/** A histogram takes about as much memory as this many floats. */
const HISTOGRAM_WEIGHT = 32;

/**
 * The late samples that came between two flushes. They wait in one buffer in order of arrival,
 * and are sorted only when they are read, or spilled to chunks_head to keep memory bounded.
 */
export class LateSamples implements SampleStore {
  minTime: number = Infinity;
  maxTime: number = -Infinity;
  sampleCount = 0;

  private readonly series: SeriesTable;
  private readonly chunks: ChunkStore;
  private readonly floatEncoding: FloatEncoding;
  private readonly sealed = new SealedChunks();
  private readonly buffer = new SampleBuffer();
  private readonly sorted = new SampleBuffer();
  private weight = 0;
  // The samples of a series form a chain, newest first. A link is an index plus one, or 0.
  private firstLinks: Uint32Array = new Uint32Array(0);
  private nextLinks: Uint32Array = new Uint32Array(0);

  constructor(series: SeriesTable, chunks: ChunkStore, floatEncoding: FloatEncoding) {
    this.series = series;
    this.chunks = chunks;
    this.floatEncoding = floatEncoding;
  }

  get isBufferFull(): boolean {
    const { lateSamples, lateSamplesPerSeries } = this.chunks.sizes;
    return this.weight >= Math.max(lateSamples, lateSamplesPerSeries * this.series.count);
  }

  append(slot: number, samples: SampleBuffer, index: number): void {
    const at = this.buffer.length;
    if (slot >= this.firstLinks.length) this.firstLinks = grow(this.firstLinks, slot + 1);
    if (at >= this.nextLinks.length) this.nextLinks = grow(this.nextLinks, at + 1);
    this.buffer.pushFrom(samples, index);
    this.nextLinks[at] = this.firstLinks[slot];
    this.firstLinks[slot] = at + 1;
    this.minTime = Math.min(this.minTime, samples.timestamps[index]);
    this.maxTime = Math.max(this.maxTime, samples.timestamps[index]);
    this.weight += samples.histogramAt(index) === undefined ? 1 : HISTOGRAM_WEIGHT;
    this.sampleCount++;
  }

  /** Moves the buffer into chunks_head. Marks taken before are no longer valid. */
  spill(): void {
    for (let slot = 0; slot < this.firstLinks.length; slot++) {
      for (const chunk of this.encodeBuffered(slot, this.buffer.length)) {
        const ref = this.chunks.add(this.series.logRef(slot), chunk, true);
        this.sealed.add(slot, chunk.minTime, chunk.maxTime, ref, sampleCount(chunk));
      }
    }
    this.firstLinks.fill(0);
    this.buffer.truncate(0);
    this.weight = 0;
  }

  holds(slot: number): boolean {
    return this.firstLink(slot) !== 0 || this.sealed.firstTime(slot) !== Infinity;
  }

  overlaps(slot: number, range: Interval): boolean {
    return this.holds(slot) && this.minTime <= range.maxTime && this.maxTime >= range.minTime;
  }

  mark(): number {
    return this.buffer.length;
  }

  listChunks(slot: number, mark: number, sink: ChunkSink): void {
    this.sealed.list(slot, sink);
    for (const chunk of this.encodeBuffered(slot, mark)) sink.open(chunk);
  }

  /** Late samples are flushed before a deletion, so they never have tombstones. */
  deletions(): readonly Interval[] {
    return NO_DELETIONS;
  }

  private firstLink(slot: number): number {
    return slot < this.firstLinks.length ? this.firstLinks[slot] : 0;
  }

  private encodeBuffered(slot: number, mark: number): TimedChunk[] {
    const indexes: number[] = [];
    for (let link = this.firstLink(slot); link !== 0; link = this.nextLinks[link - 1]) {
      if (link <= mark) indexes.push(link - 1);
    }
    if (indexes.length === 0) return [];
    this.sorted.truncate(0);
    // In order of arrival, which is often time order already.
    for (const index of indexes.reverse()) this.sorted.pushFrom(this.buffer, index);
    sortSamples(this.sorted);
    return encodeChunks(this.sorted, { floatEncoding: this.floatEncoding });
  }
}
