/** The long lists within a block. Each holds its files open until it ends, or its loop is left. */
import { dirname, join } from 'node:path';
import { type ChunkReader, decodeTombstones, readTombstones } from '@sediment-tsdb/block';
import type { Interval } from '@sediment-tsdb/chunkenc';
import { readFile } from '@sediment-tsdb/fs';
import { type Labels, parseSelector } from '@sediment-tsdb/labels';
import { BlockParts } from './block-parts.js';
import { Inspection, type InspectOptions } from './inspection.js';
import { type ChunkContent, describeChunk } from './samples.js';

export interface SymbolInfo {
  /** Its place in the table, counted from 0. */
  readonly ref: number;
  readonly text: string;
}

export interface PostingsInfo {
  /** The list of all series has the empty name and value. */
  readonly name: string;
  readonly value: string;
  readonly offset: number;
  readonly ids: Uint32Array;
}

export interface PostingsOptions extends InspectOptions {
  /** Only the lists of this label. */
  readonly label?: string;
}

/** What the index says of a chunk, and what the chunk says unless it is damaged. */
export interface SeriesChunk extends Interval, Partial<ChunkContent> {
  /** The name of its file in `chunks`. */
  readonly file: string;
  readonly offset: number;
  /** With its length, encoding and checksum. */
  readonly bytes?: number;
}

export interface SeriesInfo {
  readonly id: number;
  readonly labels: Labels;
  /** Of its entry in the index. */
  readonly offset: number;
  readonly chunks: readonly SeriesChunk[];
  /** Samples in these intervals are still in the chunks, but no query sees them. */
  readonly deleted: readonly Interval[];
}

export interface SeriesOptions extends InspectOptions {
  /** A selector, or the id of one series. Default: all series. */
  readonly match?: string | number;
  /** Whether to decode the chunks. Default: no. */
  readonly samples?: boolean;
}

export interface TombstoneInfo extends Interval {
  readonly id: number;
  /** Absent if no index beside the file can tell. */
  readonly labels?: Labels;
}

const REFS_PER_FILE = 2 ** 32;

/** `path` is a block or an index file. */
export function* listSymbols(path: string, options?: InspectOptions): Generator<SymbolInfo> {
  const parts = BlockParts.open(new Inspection(options), path);
  if (parts === undefined) return;
  try {
    const count = parts.countSymbols();
    for (let ref = 0; ref < count; ref++) yield { ref, text: parts.index.symbol(ref) };
  } finally {
    parts.close();
  }
}

/** `path` is a block or an index file. */
export function* listPostings(
  path: string,
  options: PostingsOptions = {},
): Generator<PostingsInfo> {
  const inspection = new Inspection(options);
  const parts = BlockParts.open(inspection, path);
  if (parts === undefined) return;
  try {
    if (inspection.attempt(() => parts.index.labelNames()) === undefined) return;
    for (const { name, value, offset, ids: read } of parts.index.postingsEntries()) {
      const ids = name === (options.label ?? name) ? inspection.attempt(read) : undefined;
      if (ids !== undefined) yield { name, value, offset, ids };
    }
  } finally {
    parts.close();
  }
}

/** Series in label order, with their chunks. `path` is a block or an index file. */
export function* listSeries(path: string, options: SeriesOptions = {}): Generator<SeriesInfo> {
  const { match, samples = false } = options;
  const matchers = typeof match === 'string' ? parseSelector(match) : [];
  const inspection = new Inspection(options);
  const parts = BlockParts.open(inspection, path);
  if (parts === undefined) return;
  try {
    const { fs } = inspection;
    const { directory, entry } = parts;
    // An index that was copied out of its block has no chunks to miss.
    const isAlone = !['chunks', 'meta.json'].some((name) => fs.stat(join(directory, name)));
    const reader = isAlone ? undefined : parts.openChunks();
    const tombstones = inspection.attempt(() => readTombstones(fs, directory));
    for (const id of parts.select(matchers)) {
      if ((typeof match === 'number' && id !== match) || !parts.read(id)) continue;
      const chunks = Array.from(entry.chunkRefs.subarray(0, entry.chunkCount), (ref, i) => ({
        file: String(Math.floor(ref / REFS_PER_FILE) + 1).padStart(6, '0'),
        offset: ref % REFS_PER_FILE,
        minTime: entry.minTimes[i],
        maxTime: entry.maxTimes[i],
        ...(reader && inspection.attempt(() => readChunk(reader, ref, samples))),
      }));
      const offset = parts.index.seriesOffset(id);
      yield { id, labels: parts.labels(), offset, chunks, deleted: tombstones?.get(id) ?? [] };
    }
  } finally {
    parts.close();
  }
}

/** The deleted intervals, by series. `path` is a block or a tombstones file. */
export function* listTombstones(path: string, options?: InspectOptions): Generator<TombstoneInfo> {
  const inspection = new Inspection(options);
  const { fs } = inspection;
  const directory = fs.stat(path)?.isDirectory ? path : dirname(path);
  const tombstones = inspection.attempt(() =>
    directory === path ? readTombstones(fs, path) : decodeTombstones(readFile(fs, path), path),
  );
  if (!tombstones?.size) return;
  const hasIndex = fs.stat(join(directory, 'index')) !== undefined;
  const parts = hasIndex ? BlockParts.open(inspection, directory) : undefined;
  try {
    for (const [id, intervals] of [...tombstones].sort(([a], [b]) => a - b)) {
      const labels = parts?.read(id) ? parts.labels() : undefined;
      for (const interval of intervals) yield { id, labels, ...interval };
    }
  } finally {
    parts?.close();
  }
}

function readChunk(
  reader: ChunkReader,
  ref: number,
  withSamples: boolean,
): ChunkContent & { bytes: number } {
  try {
    const { start, end } = reader.readRecord(ref);
    return { bytes: end - start, ...describeChunk(reader.read(ref), withSamples) };
  } catch (error) {
    throw reader.locate(error, ref);
  }
}
