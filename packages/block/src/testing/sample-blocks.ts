import { join } from 'node:path';
import { finishTask } from '@sediment-tsdb/bytes';
import {
  decodeChunk,
  encodeChunks,
  keepSamples,
  SampleBuffer,
  type TimedChunk,
} from '@sediment-tsdb/chunkenc';
import type { FileSystem } from '@sediment-tsdb/fs';
import { SeriesEntry } from '@sediment-tsdb/index';
import { formatLabels } from '@sediment-tsdb/labels';
import { BlockWriter, type BlockWriterOptions, readLabels, type SeriesReader } from '../index.js';

export const ALL_TIME = { minTime: -Infinity, maxTime: Infinity };

export function timesFrom(first: number, count: number): number[] {
  return Array.from({ length: count }, (_, i) => first + i);
}

export function chunksAt(times: readonly number[]): TimedChunk[] {
  const samples = new SampleBuffer();
  for (const time of times) samples.push(time, time / 3);
  return encodeChunks(samples);
}

/** Series `{host="a"}` to `{host="c"}`, with a sample at each time below 300. Returns its path. */
export function writeSampleBlock(fs: FileSystem, options?: BlockWriterOptions): string {
  const writer = new BlockWriter({ fs }, '/data', options);
  for (const host of 'abc') writer.addSeries(['host', host], chunksAt(timesFrom(0, 300)));
  return join('/data', finishTask(writer.finish())?.ulid ?? '');
}

/** The times of the visible samples of each series. */
export function readTimes(reader: SeriesReader): Record<string, number[]> {
  const entry = new SeriesEntry();
  const series: Record<string, number[]> = {};
  for (const id of reader.select([])) {
    reader.readSeries(id, entry);
    const samples = new SampleBuffer();
    for (let i = 0; i < entry.chunkCount; i++) {
      decodeChunk(reader.readChunk(entry.chunkRefs[i]), samples);
    }
    keepSamples(samples, 0, ALL_TIME, reader.deletions(id));
    series[formatLabels(readLabels(reader, entry))] = [...samples.toSamples().timestamps];
  }
  return series;
}

export function thrownBy(action: () => unknown): unknown {
  try {
    action();
  } catch (error) {
    return error;
  }
  return undefined;
}
