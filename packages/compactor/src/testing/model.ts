import { join } from 'node:path';
import {
  Block,
  type BlockMeta,
  BlockWriter,
  type MergeSource,
  type MetaTemplate,
  readLabels,
} from '@sediment-tsdb/block';
import { compareUtf8, encodeUtf8, finishTask } from '@sediment-tsdb/bytes';
import {
  type Chunk,
  decodeChunk,
  encodeChunks,
  type Interval,
  SampleBuffer,
  type TimedChunk,
} from '@sediment-tsdb/chunkenc';
import type { FileSystem } from '@sediment-tsdb/fs';
import { SeriesEntry } from '@sediment-tsdb/index';
import { type Matcher, matchesAll, parseSelector } from '@sediment-tsdb/labels';

export const DATA = '/data';

export type Sample = [time: number, value: number];
/** By the value of their only label, `id`. */
export type Series<Content> = Record<string, Content>;

export function ramp(first: number, count: number, step = 1, value = 1): Sample[] {
  return Array.from({ length: count }, (_, i) => [first + i * step, value]);
}

export function chunksOf(list: readonly Sample[]): TimedChunk[] {
  const samples = new SampleBuffer();
  for (const [time, value] of list) samples.push(time, value);
  return encodeChunks(samples);
}

export function writeBlock(
  fs: FileSystem,
  series: Series<TimedChunk[]>,
  meta?: MetaTemplate,
): string {
  const writer = new BlockWriter({ fs }, DATA);
  for (const id of Object.keys(series).sort(compareUtf8)) writer.addSeries(['id', id], series[id]);
  return (finishTask(writer.finish(meta)) as BlockMeta).ulid;
}

export function deleteFrom(fs: FileSystem, path: string, selector: string, range: Interval): void {
  const block = Block.open(fs, path);
  finishTask(block.delete(parseSelector(selector), range));
  block.close();
}

export function readChunks(
  fs: FileSystem,
  meta: BlockMeta | undefined,
  directory = DATA,
): Series<TimedChunk[]> {
  if (meta === undefined) return {};
  const block = Block.open(fs, join(directory, meta.ulid));
  const entry = new SeriesEntry();
  const series: Series<TimedChunk[]> = {};
  for (const id of block.select([])) {
    block.readSeries(id, entry);
    const values = readLabels(block, entry).filter((_, i) => i % 2 === 1);
    series[values.join()] = Array.from({ length: entry.chunkCount }, (_, i) => {
      const { encoding, data } = block.readChunk(entry.chunkRefs[i]);
      return {
        encoding,
        data: Uint8Array.from(data),
        minTime: entry.minTimes[i],
        maxTime: entry.maxTimes[i],
      };
    });
  }
  block.close();
  return series;
}

export function decodeAll(chunks: readonly Chunk[]): SampleBuffer {
  const samples = new SampleBuffer();
  for (const chunk of chunks) decodeChunk(chunk, samples);
  return samples;
}

export function samplesOf(chunks: readonly Chunk[]): Sample[] {
  const { length, timestamps, values } = decodeAll(chunks);
  return Array.from({ length }, (_, i) => [timestamps[i], values[i]]);
}

export function readSamples(fs: FileSystem, meta: BlockMeta | undefined): Series<Sample[]> {
  const series = Object.entries(readChunks(fs, meta));
  return Object.fromEntries(series.map(([id, chunks]) => [id, samplesOf(chunks)]));
}

/** What a merge must give: each series in order of time, with the greatest value at each time. */
export function mergeModels(models: readonly Series<Sample[]>[]): Series<Sample[]> {
  const merged: Series<Sample[]> = {};
  for (const [id, samples] of models.flatMap((model) => Object.entries(model))) {
    const all = [...(merged[id] ?? []), ...samples].sort((a, b) => a[0] - b[0] || a[1] - b[1]);
    if (all.length > 0) merged[id] = [...new Map(all)];
  }
  return merged;
}

/** Like the head, it lends out one buffer for every chunk, and its chunks are in any order. */
export class ListSource implements MergeSource {
  reads = 0;
  private readonly ids: string[];
  private readonly symbols: string[];
  private readonly series: Series<TimedChunk[]>;
  private readonly buffer = new Uint8Array(65_536);

  constructor(series: Series<TimedChunk[]>) {
    this.series = series;
    this.ids = Object.keys(series).sort(compareUtf8);
    this.symbols = ['id', ...this.ids].sort(compareUtf8);
  }

  get symbolCount(): number {
    return this.symbols.length;
  }

  select(matchers: readonly Matcher[]): Uint32Array {
    return Uint32Array.from(this.ids.keys()).filter((id) =>
      matchesAll(matchers, ['id', this.ids[id]]),
    );
  }

  readSeries(id: number, entry: SeriesEntry): void {
    entry.clear();
    for (const symbol of ['id', this.ids[id]]) entry.addSymbol(this.symbols.indexOf(symbol));
    for (const [i, { minTime, maxTime }] of this.series[this.ids[id]].entries()) {
      entry.addChunk(minTime, maxTime, i * this.ids.length + id);
    }
  }

  symbol(ref: number): string {
    return this.symbols[ref];
  }

  symbolBytes(ref: number): Uint8Array {
    return encodeUtf8(this.symbols[ref]);
  }

  readChunk(ref: number): Chunk {
    const { length } = this.ids;
    const { encoding, data } = this.series[this.ids[ref % length]][Math.floor(ref / length)];
    this.reads++;
    this.buffer.set(data);
    return { encoding, data: this.buffer.subarray(0, data.length) };
  }

  deletions(): readonly Interval[] {
    return [];
  }
}

export function thrownBy(action: () => unknown): unknown {
  try {
    action();
  } catch (error) {
    return error;
  }
  return undefined;
}
