import type { Chunk, Interval } from '@sediment-tsdb/chunkenc';
import type { SeriesEntry } from '@sediment-tsdb/index';
import type { LabelList, Matcher } from '@sediment-tsdb/labels';
import type { ChunkReader } from './chunk-reader.js';

/**
 * An unchanging set of series. Blocks and the head both offer it, so that querying and compacting
 * are written once. Ids and refs mean something only to the reader that gave them.
 */
export interface SeriesReader {
  /** Ids of the series that satisfy every matcher, in label order. No matchers selects all. */
  select(matchers: readonly Matcher[]): Uint32Array;
  /** Fills `entry` with the series' symbol refs and its chunks, which may overlap or be none. */
  readSeries(id: number, entry: SeriesEntry): void;
  symbol(ref: number): string;
  /** A chunk whose checksum was verified. Its bytes are borrowed until the next call. */
  readChunk(ref: number): Chunk;
  /** The times at which the series' samples are hidden: sorted, and apart from each other. */
  deletions(id: number): readonly Interval[];
  /** Present if the chunks lie in a block's files: it copies records, and locates errors. */
  readonly chunkSegments?: ChunkReader;
}

/** A reader whose symbol refs count from 0 in UTF-8 order, so that series merge as integers. */
export interface MergeSource extends SeriesReader {
  readonly symbolCount: number;
  symbolBytes(ref: number): Uint8Array;
}

/** The labels of an entry that `reader` filled. */
export function readLabels(reader: SeriesReader, entry: SeriesEntry): LabelList {
  const labels: string[] = [];
  for (let i = 0; i < entry.symbolCount; i++) labels.push(reader.symbol(entry.symbols[i]));
  return labels;
}
