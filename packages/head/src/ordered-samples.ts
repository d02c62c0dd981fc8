import { grow, type Task } from '@sediment-tsdb/bytes';
import {
  addInterval,
  ChunkBuilder,
  decodeChunk,
  Encoding,
  type FloatEncoding,
  type Interval,
  overlapsAny,
  SampleBuffer,
  type TimedChunk,
  XorChunkTable,
} from '@sediment-tsdb/chunkenc';
import type { ChunkStore } from './chunk-store.js';
import { type ChunkSink, NO_DELETIONS, type SampleStore } from './sample-store.js';
import { SealedChunks } from './sealed-chunks.js';
import type { SeriesTable } from './series-table.js';
import { NO_SLOT } from './slot-index.js';

const NEWEST = 0;
/** The time of the open chunk's first sample, or `Infinity` if none is open. */
const CHUNK_START = 1;
/** The block boundary that the open chunk must not reach. */
const CHUNK_END = 2;
/** How many more floats the open XOR chunk takes before cutting it is considered. */
const ROOM = 3;
const STRIDE = 4;

/** More than Prometheus's 120, which makes real blocks smaller: each chunk has a header and an entry. */
const SAMPLES_PER_CHUNK = 160;
const SERIES_PER_STEP = 4096;

export interface ChunkingOptions {
  readonly blockDuration: number;
  readonly floatEncoding: FloatEncoding;
}

/** The samples that came in time order: for each series, sealed chunks and then one open chunk. */
export class OrderedSamples implements SampleStore {
  minTime: number = Infinity;
  maxTime: number = -Infinity;
  /** Samples before this are late: blocks hold that time, or are about to. */
  floor: number;
  /** Samples before this are in blocks, and hidden here until `trim` drops them. */
  flushedBefore: number;
  /** The samples not yet flushed, deleted ones included. */
  sampleCount = 0;

  private readonly sealed = new SealedChunks();
  private readonly series: SeriesTable;
  private readonly chunks: ChunkStore;
  private readonly options: ChunkingOptions;
  private readonly xorChunks = new XorChunkTable();
  /** The open chunks of every other encoding. */
  private readonly builders = new Map<number, ChunkBuilder>();
  private readonly tombstones = new Map<number, readonly Interval[]>();
  private state: Float64Array = new Float64Array(0);

  constructor(series: SeriesTable, chunks: ChunkStore, floor: number, options: ChunkingOptions) {
    this.series = series;
    this.chunks = chunks;
    this.options = options;
    this.floor = floor;
    this.flushedBefore = floor;
  }

  reserve(slotCount: number): void {
    const first = this.state.length / STRIDE;
    this.state = grow(this.state, slotCount * STRIDE);
    this.xorChunks.reserve(slotCount);
    for (let at = first * STRIDE; at < this.state.length; at += STRIDE) {
      this.state[at + NEWEST] = -Infinity;
      this.state[at + CHUNK_START] = Infinity;
      this.state[at + CHUNK_END] = -Infinity;
    }
  }

  /** The time of the series' newest sample, or `-Infinity`. */
  newest(slot: number): number {
    return this.state[slot * STRIDE + NEWEST];
  }

  /** The time of the series' oldest sample, or `Infinity`. */
  oldest(slot: number): number {
    return Math.min(this.sealed.firstTime(slot), this.state[slot * STRIDE + CHUNK_START]);
  }

  /**
   * Adds sample `i` to series `slots[i]`, unless that is `NO_SLOT` or has a sample as new. None may
   * be below the floor. It overwrites `slots`.
   *
   * Floats for XOR chunks are encoded in runs, which only the cutting of a chunk interrupts.
   */
  append(slots: Int32Array, samples: SampleBuffer): void {
    const { state, floor, xorChunks } = this;
    const { timestamps, length } = samples;
    const arePlain = samples.histograms === undefined && samples.startTimes === undefined;
    let { minTime, maxTime, sampleCount } = this;
    let runStart = 0;
    for (let i = 0; i < length; i++) {
      const slot = slots[i];
      if (slot === NO_SLOT) continue;
      const at = slot * STRIDE;
      const time = timestamps[i];
      if (time <= state[at + NEWEST]) {
        slots[i] = NO_SLOT;
        continue;
      }
      const fits = time < state[at + CHUNK_END] && state[at + CHUNK_START] >= floor;
      if (fits && state[at + ROOM] > 0 && (arePlain || isPlainFloat(samples, i))) {
        state[at + ROOM]--;
      } else {
        xorChunks.append(samples, runStart, i, slots);
        runStart = this.appendOrCut(slot, samples, i, fits) ? i + 1 : i;
      }
      state[at + NEWEST] = time;
      if (time > maxTime) maxTime = time;
      if (time < minTime) minTime = time;
      sampleCount++;
    }
    xorChunks.append(samples, runStart, length, slots);
    this.minTime = minTime;
    this.maxTime = maxTime;
    this.sampleCount = sampleCount;
  }

  /** Takes a chunk that chunks_head has already. Replay then calls `advance` for its samples. */
  adopt(slot: number, minTime: number, maxTime: number, ref: number, sampleCount: number): void {
    this.sealed.add(slot, minTime, maxTime, ref, sampleCount);
    this.minTime = Math.min(this.minTime, minTime);
    this.maxTime = Math.max(this.maxTime, maxTime);
    this.sampleCount += sampleCount;
  }

  /** Makes `time` the series' newest, and tells whether it is new. */
  advance(slot: number, time: number): boolean {
    const { state } = this;
    if (time <= state[slot * STRIDE + NEWEST]) return false;
    state[slot * STRIDE + NEWEST] = time;
    return true;
  }

  /** A buffer that ends with the series' newest sample, unless that was deleted or sealed. */
  readNewest(slot: number): SampleBuffer | undefined {
    const time = this.newest(slot);
    const chunk = this.openChunk(slot);
    if (chunk === undefined || overlapsAny(this.deletions(slot, time), time, time))
      return undefined;
    const samples = new SampleBuffer();
    decodeChunk(chunk, samples);
    return samples;
  }

  /** The part of `range` that the series has samples in, so that a tombstone hides no later one. */
  clamp(slot: number, range: Interval): Interval | undefined {
    const minTime = Math.max(range.minTime, this.oldest(slot));
    const maxTime = Math.min(range.maxTime, this.newest(slot));
    return minTime <= maxTime ? { minTime, maxTime } : undefined;
  }

  delete(slot: number, range: Interval): void {
    this.tombstones.set(slot, addInterval(this.tombstones.get(slot) ?? NO_DELETIONS, range));
  }

  get hasDeletions(): boolean {
    return this.tombstones.size > 0;
  }

  /** Forgets all about a series. */
  clear(slot: number): void {
    this.sampleCount -= this.sealed.dropBefore(slot, Infinity) + this.openCount(slot);
    this.dropOpenChunk(slot);
    this.tombstones.delete(slot);
    this.state[slot * STRIDE + NEWEST] = -Infinity;
  }

  /** Frees what has been flushed. */
  *trim(): Task {
    const time = this.flushedBefore;
    for (let slot = 0; slot < this.series.slotLimit; slot++) {
      if (this.newest(slot) < time) this.clear(slot);
      else this.sampleCount -= this.sealed.dropBefore(slot, time);
      if (slot % SERIES_PER_STEP === 0) yield;
    }
    for (const [slot, intervals] of this.tombstones) {
      const kept = intervals.filter((interval) => interval.maxTime >= time);
      if (kept.length === 0) this.tombstones.delete(slot);
      else this.tombstones.set(slot, kept);
    }
    this.minTime = Math.max(this.oldestOfAll(), time);
  }

  overlaps(slot: number, range: Interval): boolean {
    const from = Math.max(range.minTime, this.flushedBefore);
    const oldest = this.oldest(slot);
    return oldest !== Infinity && oldest <= range.maxTime && this.newest(slot) >= from;
  }

  mark(slot: number): number {
    return this.newest(slot);
  }

  listChunks(slot: number, _mark: number, sink: ChunkSink): void {
    this.sealed.list(slot, sink);
    const chunk = this.openChunk(slot);
    if (chunk !== undefined) sink.open(chunk);
  }

  measure(slot: number, size: { chunks: number; openBytes: number }): void {
    // Commits go on while a copy is made, and memory that stays untouched costs nothing.
    size.chunks += this.sealed.count(slot) + 2;
    size.openBytes += 2 * (this.builders.get(slot)?.byteLength ?? this.xorChunks.maxBytes(slot));
  }

  deletions(slot: number, mark: number): readonly Interval[] {
    let hidden = this.tombstones.get(slot) ?? NO_DELETIONS;
    if (this.oldest(slot) < this.flushedBefore) {
      hidden = addInterval(hidden, { minTime: -Infinity, maxTime: this.flushedBefore - 1 });
    }
    if (this.newest(slot) > mark) {
      hidden = addInterval(hidden, { minTime: mark + 1, maxTime: Infinity });
    }
    return hidden;
  }

  private oldestOfAll(): number {
    let oldest = Infinity;
    for (let slot = 0; slot < this.series.slotLimit; slot++) {
      oldest = Math.min(oldest, this.oldest(slot));
    }
    return oldest;
  }

  /** Gives false if it has only made room for the sample, in the series' XOR chunk. */
  private appendOrCut(slot: number, samples: SampleBuffer, index: number, fits: boolean): boolean {
    const at = slot * STRIDE;
    const time = samples.timestamps[index];
    const useXor = this.options.floatEncoding === 'xor' && isPlainFloat(samples, index);
    const builder = this.builders.get(slot);
    if (fits && !this.isFull(slot, this.openCount(slot), time)) {
      if (builder?.append(samples, index)) return true;
      if (builder === undefined && useXor) {
        this.state[at + ROOM] = SAMPLES_PER_CHUNK - 1;
        return false;
      }
    }

    this.seal(slot);
    const { blockDuration, floatEncoding } = this.options;
    this.state[at + CHUNK_START] = time;
    this.state[at + CHUNK_END] = (Math.floor(time / blockDuration) + 1) * blockDuration;
    if (useXor) {
      this.state[at + ROOM] = SAMPLES_PER_CHUNK - 1;
      return false;
    }
    const next = builder?.next() ?? new ChunkBuilder(floatEncoding);
    next.append(samples, index);
    this.builders.set(slot, next);
    return true;
  }

  /** A chunk runs on to twice the usual size rather than leave a short one before the boundary. */
  private isFull(slot: number, count: number, time: number): boolean {
    if (count !== SAMPLES_PER_CHUNK) return count >= 2 * SAMPLES_PER_CHUNK;
    const elapsed = time - this.state[slot * STRIDE + CHUNK_START];
    return this.state[slot * STRIDE + CHUNK_END] - time >= 0.75 * elapsed;
  }

  private openCount(slot: number): number {
    return this.builders.get(slot)?.count ?? this.xorChunks.count(slot);
  }

  private openChunk(slot: number): TimedChunk | undefined {
    const minTime = this.state[slot * STRIDE + CHUNK_START];
    if (minTime === Infinity) return undefined;
    const builder = this.builders.get(slot);
    if (builder !== undefined) return builder.toChunk();
    const data = this.xorChunks.read(slot);
    return { encoding: Encoding.xor, data, minTime, maxTime: this.newest(slot) };
  }

  private seal(slot: number): void {
    const chunk = this.openChunk(slot);
    if (chunk === undefined) return;
    const ref = this.chunks.add(this.series.logRef(slot), chunk, false);
    this.sealed.add(slot, chunk.minTime, chunk.maxTime, ref, this.openCount(slot));
    this.dropOpenChunk(slot);
  }

  private dropOpenChunk(slot: number): void {
    const at = slot * STRIDE;
    if (this.state[at + CHUNK_START] === Infinity) return;
    if (!this.builders.delete(slot)) this.xorChunks.clear(slot);
    this.state[at + CHUNK_START] = Infinity;
    this.state[at + CHUNK_END] = -Infinity;
    this.state[at + ROOM] = 0;
  }
}

function isPlainFloat(samples: SampleBuffer, index: number): boolean {
  return samples.histogramAt(index) === undefined && samples.startTimeAt(index) === 0;
}
