import { dirname, join } from 'node:path';
import { runTask, type Task } from '@sediment-tsdb/bytes';
import type { Interval } from '@sediment-tsdb/chunkenc';
import { MAIN_LOG } from '@sediment-tsdb/head';
import type { Labels } from '@sediment-tsdb/labels';
import { identify } from './identify.js';
import { Inspection, type InspectOptions, ITEMS_PER_STEP, type ScanOptions } from './inspection.js';
import { LoggedLabels } from './log/logged-labels.js';
import { type ChunkContent, describeChunk } from './samples.js';
import { chunkFilePaths, storedChunks } from './stored-chunks.js';
import { widen } from './time-span.js';

/** Only a chunk in chunks_head has times and a series. */
export interface ChunkInfo extends ChunkContent, Partial<Interval> {
  readonly file: string;
  readonly offset: number;
  /** With all that frames it. */
  readonly bytes: number;
  readonly seriesRef?: number;
  /** Present if the log beside chunks_head names the series. */
  readonly labels?: Labels;
  /** Whether it holds samples that came out of order. */
  readonly isLate?: boolean;
}

export interface ChunkOptions extends InspectOptions {
  /** Whether to decode the chunks. Default: no. */
  readonly samples?: boolean;
}

export interface ChunkTotals {
  chunks: number;
  samples: number;
  /** Of the chunks, with all that frames them. */
  bytes: number;
}

export interface ChunkFileSummary extends ChunkTotals {
  readonly file: string;
  /** In chunks_head it may be far more than `bytes`: Prometheus sets space aside. */
  readonly sizeBytes: number;
  /** Known in chunks_head only. */
  span?: Interval;
}

export interface ChunksDescription {
  readonly files: readonly ChunkFileSummary[];
  readonly encodings: readonly (ChunkTotals & { readonly encoding: string })[];
  readonly lateChunks: number;
  /** Known in chunks_head only. */
  readonly series?: number;
}

/** The chunks in file order. `path` is a block's `chunks`, a `chunks_head`, or a file of either. */
export function* listChunks(path: string, options: ChunkOptions = {}): Generator<ChunkInfo> {
  const inspection = new Inspection(options);
  const isHead = identify(path, options) === 'headChunks';
  const files = chunkFilePaths(inspection, path);
  const log = isHead && files.length > 0 ? join(dirname(files[0]), '..', MAIN_LOG) : undefined;
  const labels = new LoggedLabels(inspection.fs, log);
  for (const file of files) {
    for (const chunk of readChunks(inspection, file, isHead, options.samples ?? false)) {
      const { seriesRef } = chunk;
      yield seriesRef === undefined ? chunk : { ...chunk, labels: labels.get(seriesRef) };
    }
  }
}

/** Totals by file and by encoding, for the paths that `listChunks` takes. */
export function describeChunks(path: string, options?: ScanOptions): Promise<ChunksDescription> {
  return runTask(summarize(new Inspection(options), path), options);
}

function* summarize(inspection: Inspection, path: string): Task<ChunksDescription> {
  const { fs } = inspection;
  const isHead = identify(path, { fs }) === 'headChunks';
  const files = chunkFilePaths(inspection, path).map(
    (file): ChunkFileSummary => ({ file, sizeBytes: fs.stat(file)?.size ?? 0, ...noChunks() }),
  );
  const total = files.reduce((sum, { sizeBytes }) => sum + sizeBytes, 0);
  const encodings = new Map<string, ChunkTotals>();
  const series = new Set<number>();
  let lateChunks = 0;
  let done = 0;
  for (const summary of files) {
    for (const chunk of readChunks(inspection, summary.file, isHead, false)) {
      const ofEncoding = encodings.get(chunk.encoding) ?? noChunks();
      encodings.set(chunk.encoding, ofEncoding);
      addChunk(ofEncoding, chunk);
      addChunk(summary, chunk);
      const { seriesRef, minTime, maxTime } = chunk;
      if (seriesRef !== undefined) series.add(seriesRef);
      if (chunk.isLate) lateChunks++;
      if (minTime !== undefined && maxTime !== undefined) {
        summary.span = widen(summary.span, { minTime, maxTime });
      }
      if (summary.chunks % ITEMS_PER_STEP === 0) {
        yield { stage: 'chunks', done: done + chunk.offset, total };
      }
    }
    done += summary.sizeBytes;
  }
  return {
    files,
    encodings: Array.from(encodings, ([encoding, totals]) => ({ encoding, ...totals })),
    lateChunks,
    series: isHead ? series.size : undefined,
  };
}

function* readChunks(
  inspection: Inspection,
  file: string,
  isHead: boolean,
  withSamples: boolean,
): Generator<ChunkInfo> {
  for (const chunk of storedChunks(inspection, file, isHead)) {
    const { offset, end, seriesRef, minTime, maxTime, isLate } = chunk;
    const content = inspection.attempt(() => describeChunk(chunk, withSamples), file, offset);
    if (content === undefined) continue;
    yield { file, offset, bytes: end - offset, seriesRef, minTime, maxTime, isLate, ...content };
  }
}

function noChunks(): ChunkTotals {
  return { chunks: 0, samples: 0, bytes: 0 };
}

function addChunk(totals: ChunkTotals, { sampleCount, bytes }: ChunkInfo): void {
  totals.chunks++;
  totals.samples += sampleCount;
  totals.bytes += bytes;
}
