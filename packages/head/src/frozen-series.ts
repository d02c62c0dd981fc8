import { ByteWriter, decodeUtf8, encodeUtf8Into, grow } from '@sediment-tsdb/bytes';
import type { Chunk, Interval, TimedChunk } from '@sediment-tsdb/chunkenc';
import type { SeriesEntry } from '@sediment-tsdb/index';
import type { HeldChunks } from './chunk-store.js';
import type { LabelPairs } from './label-pairs.js';
import type { Lists } from './lists.js';
import { type ChunkSink, NO_DELETIONS } from './sample-store.js';

/**
 * Head series copied into flat arrays, which a worker thread can take over without a copy.
 * Item `i` of each kind runs from `starts[i]` to `starts[i + 1]`.
 */
export interface FrozenData {
  readonly symbolBytes: Uint8Array;
  readonly symbolStarts: Uint32Array;
  /** For each series: name, value, name, value. */
  readonly labelSymbols: Uint32Array;
  readonly labelStarts: Uint32Array;
  /** For each chunk: minTime, maxTime, ref. A negative ref is `-1 - i` for open chunk `i`. */
  readonly chunks: Float64Array;
  readonly chunkStarts: Uint32Array;
  /** For each open chunk: its encoding, then its data. */
  readonly openBytes: Uint8Array;
  readonly openStarts: Uint32Array;
  readonly deletions: ReadonlyMap<number, readonly Interval[]>;
}

/** How much a `Freezer` is likely to be given. */
export interface FrozenSize {
  series: number;
  labels: number;
  chunks: number;
  openBytes: number;
}

class Integers {
  array: Uint32Array;
  length = 0;

  constructor(capacity: number) {
    this.array = new Uint32Array(capacity);
  }

  push(value: number): void {
    if (this.length === this.array.length) this.array = grow(this.array, this.length + 1);
    this.array[this.length++] = value;
  }

  /** The list, ended by `last` if given. */
  finish(last?: number): Uint32Array {
    if (last !== undefined) this.push(last);
    return this.array.subarray(0, this.length);
  }
}

/** Builds `FrozenData`, one series after another. */
export class Freezer implements ChunkSink {
  private readonly pairs: LabelPairs;
  private readonly symbolBytes = new ByteWriter();
  private readonly symbolStarts = new Integers(16);
  private readonly labelSymbols: Integers;
  private readonly labelStarts: Integers;
  private readonly chunkStarts: Integers;
  private readonly openBytes: ByteWriter;
  private readonly openStarts: Integers;
  private readonly deletions = new Map<number, readonly Interval[]>();
  private readonly nameSymbols = new Map<string, number>();
  /** For each pair met so far, the symbols of its name and value, plus one. */
  private readonly pairSymbols: Uint32Array;
  private chunks: Float64Array;
  private chunkCount = 0;

  /** Growing a column of a large head would stall the event loop, so they start at full size. */
  constructor(pairs: LabelPairs, expected: FrozenSize) {
    this.labelSymbols = new Integers(2 * expected.labels);
    this.labelStarts = new Integers(expected.series + 1);
    this.chunkStarts = new Integers(expected.series + 1);
    this.chunks = new Float64Array(3 * expected.chunks);
    this.openBytes = new ByteWriter(expected.series + expected.openBytes);
    this.openStarts = new Integers(expected.series + 1);
    this.pairs = pairs;
    this.pairSymbols = new Uint32Array(2 * pairs.limit);
  }

  /** Starts a series. Its chunks follow. */
  addSeries(labelSets: Lists, slot: number, deleted: readonly Interval[]): void {
    if (deleted.length > 0) this.deletions.set(this.labelStarts.length, deleted);
    this.labelStarts.push(this.labelSymbols.length);
    this.chunkStarts.push(this.chunkCount);
    const pairs = labelSets.data;
    const start = labelSets.start(slot);
    for (let i = start, end = start + labelSets.length(slot); i < end; i++) {
      const at = 2 * pairs[i];
      if (this.pairSymbols[at] === 0) this.addPair(pairs[i]);
      this.labelSymbols.push(this.pairSymbols[at] - 1);
      this.labelSymbols.push(this.pairSymbols[at + 1] - 1);
    }
  }

  sealed(minTime: number, maxTime: number, ref: number): void {
    const at = 3 * this.chunkCount++;
    if (at + 3 > this.chunks.length) this.chunks = grow(this.chunks, at + 3);
    this.chunks[at] = minTime;
    this.chunks[at + 1] = maxTime;
    this.chunks[at + 2] = ref;
  }

  open(chunk: TimedChunk): void {
    this.sealed(chunk.minTime, chunk.maxTime, -1 - this.openStarts.length);
    this.openStarts.push(this.openBytes.length);
    this.openBytes.u8(chunk.encoding);
    this.openBytes.bytes(chunk.data);
  }

  finish(): FrozenData {
    return {
      symbolBytes: this.symbolBytes.written(),
      symbolStarts: this.symbolStarts.finish(this.symbolBytes.length),
      labelSymbols: this.labelSymbols.finish(),
      labelStarts: this.labelStarts.finish(this.labelSymbols.length),
      chunks: this.chunks.subarray(0, 3 * this.chunkCount),
      chunkStarts: this.chunkStarts.finish(this.chunkCount),
      openBytes: this.openBytes.written(),
      openStarts: this.openStarts.finish(this.openBytes.length),
      deletions: this.deletions,
    };
  }

  private addPair(pair: number): void {
    const name = this.pairs.name(pair);
    const nameSymbol = this.nameSymbols.get(name) ?? this.addSymbol(name);
    this.nameSymbols.set(name, nameSymbol);
    this.pairSymbols[2 * pair] = nameSymbol + 1;
    this.pairSymbols[2 * pair + 1] = this.addSymbol(this.pairs.value(pair)) + 1;
  }

  private addSymbol(text: string): number {
    this.symbolStarts.push(this.symbolBytes.length);
    const out = this.symbolBytes;
    out.reserve(3 * text.length);
    out.length = encodeUtf8Into(text, out.buffer, out.length);
    return this.symbolStarts.length - 1;
  }
}

/** Reads `FrozenData`. A series' id is its position. */
export class FrozenSeries {
  readonly data: FrozenData;
  private readonly files: HeldChunks;
  private readonly symbols: (string | undefined)[];

  constructor(data: FrozenData, files: HeldChunks) {
    this.data = data;
    this.files = files;
    this.symbols = new Array(this.symbolCount);
  }

  get symbolCount(): number {
    return this.data.symbolStarts.length - 1;
  }

  symbolBytes(ref: number): Uint8Array {
    const { symbolBytes, symbolStarts } = this.data;
    return symbolBytes.subarray(symbolStarts[ref], symbolStarts[ref + 1]);
  }

  symbol(ref: number): string {
    this.symbols[ref] ??= decodeUtf8(this.symbolBytes(ref));
    return this.symbols[ref];
  }

  readSeries(id: number, entry: SeriesEntry): void {
    const { labelSymbols, labelStarts, chunks, chunkStarts } = this.data;
    entry.clear();
    for (let at = labelStarts[id]; at < labelStarts[id + 1]; at++)
      entry.addSymbol(labelSymbols[at]);
    for (let at = 3 * chunkStarts[id]; at < 3 * chunkStarts[id + 1]; at += 3) {
      entry.addChunk(chunks[at], chunks[at + 1], chunks[at + 2]);
    }
  }

  readChunk(ref: number): Chunk {
    if (ref >= 0) return this.files.read(ref);
    const { openBytes, openStarts } = this.data;
    const start = openStarts[-1 - ref];
    return { encoding: openBytes[start], data: openBytes.subarray(start + 1, openStarts[-ref]) };
  }

  deletions(id: number): readonly Interval[] {
    return this.data.deletions.get(id) ?? NO_DELETIONS;
  }

  /** Lets go of the chunk files. */
  close(): void {
    this.files.release();
  }
}
