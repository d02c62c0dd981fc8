import { join } from 'node:path';
import { type BlockMeta, BlockWriter, OUT_OF_ORDER_HINT } from '@sediment-tsdb/block';
import { decodeUtf8, encodeUtf8, grow, type Task } from '@sediment-tsdb/bytes';
import { encodeChunks, SampleBuffer, sortSamples, type TimedChunk } from '@sediment-tsdb/chunkenc';
import { compactBlocks } from '@sediment-tsdb/compactor';
import type { WritableFile } from '@sediment-tsdb/fs';
import { compareLabelLists, type LabelList } from '@sediment-tsdb/labels';
import { FileWindow } from '../file-window.js';
import { deriveUlid, type Workspace } from '../workspace.js';

export interface BlockingOptions {
  /** How many stored units of time make a millisecond. */
  readonly unitsPerMs: number;
  readonly maxMemoryBytes: number;
}

interface EncodedSeries {
  readonly labels: LabelList;
  readonly chunks: TimedChunk[];
}

const BLOCK_MS = 2 * 3_600_000;
// Estimates of the memory that a run takes until it is written.
const FLOAT_BYTES = 48;
const HISTOGRAM_BYTES = 1024;
const SERIES_BYTES = 2048;
const LABEL_BUFFER_LENGTH = 256 * 1024;
const MAX_MERGED_RUNS = 32;
const SERIES_PER_STEP = 256;

/**
 * Turns any number of samples, in any order, into a block for each two hours. Labels wait in a
 * file. Samples gather until memory is used up, and go to disk as small blocks that are merged last.
 */
export class SampleBlocks {
  private readonly workspace: Workspace;
  private readonly scratch: string;
  private readonly options: BlockingOptions;
  private readonly labelFile: WritableFile;
  /** Where the labels of each series start in the file, and then where the last end. */
  private readonly labelOffsets: number[] = [0];
  private pendingLabels = '';
  private readonly samples = new SampleBuffer();
  /** For each sample, the one of the same series before it, or -1. */
  private previous: Int32Array = new Int32Array(1024);
  private readonly lastSamples = new Map<number, number>();
  private usedBytes = 0;
  private readonly runsByWindow = new Map<number, BlockMeta[]>();

  /** `close` it whatever happens. */
  constructor(workspace: Workspace, scratch: string, options: BlockingOptions) {
    this.workspace = workspace;
    this.scratch = scratch;
    this.options = options;
    this.labelFile = workspace.fs.create(join(scratch, 'labels'));
  }

  /** Call `spill` when it is. */
  get isFull(): boolean {
    return this.usedBytes >= this.options.maxMemoryBytes;
  }

  /** Series are numbered from 0, and no two have the same labels. */
  addSeries(labels: LabelList): number {
    const text = JSON.stringify(labels);
    const number = this.labelOffsets.length - 1;
    this.labelOffsets.push(this.labelOffsets[number] + Buffer.byteLength(text));
    this.pendingLabels += text;
    if (this.pendingLabels.length >= LABEL_BUFFER_LENGTH) this.writeLabels();
    return number;
  }

  addSample(series: number, source: SampleBuffer, index: number): void {
    const position = this.samples.length;
    if (position === this.previous.length) this.previous = grow(this.previous, position + 1);
    const previous = this.lastSamples.get(series);
    this.previous[position] = previous ?? -1;
    this.lastSamples.set(series, position);
    this.samples.pushFrom(source, index);
    if (previous === undefined) this.usedBytes += SERIES_BYTES;
    this.usedBytes += source.histogramAt(index) ? HISTOGRAM_BYTES : FLOAT_BYTES;
  }

  *spill(): Task {
    for (const [window, series] of yield* this.encodeRun()) {
      const writer = new BlockWriter({ fs: this.workspace.fs }, this.scratch);
      try {
        series.sort((a, b) => compareLabelLists(a.labels, b.labels));
        for (const [i, { labels, chunks }] of series.entries()) {
          writer.addSeries(labels, chunks);
          if (i % SERIES_PER_STEP === 0) yield;
        }
        const run = (yield* writer.finish()) as BlockMeta;
        this.runsByWindow.set(window, [...(this.runsByWindow.get(window) ?? []), run]);
      } finally {
        writer.abort();
      }
    }
    this.samples.truncate(0);
    this.lastSamples.clear();
    this.usedBytes = 0;
  }

  /** Moves the blocks into the data directory. Their hint keeps them from hiding the log. */
  *publish(seed: string): Task {
    yield* this.spill();
    const { workspace, scratch, runsByWindow } = this;
    for (const [done, runs] of [...runsByWindow.values()].entries()) {
      yield { stage: 'merge', done, total: runsByWindow.size };
      while (runs.length > 1) {
        const names = runs.splice(0, MAX_MERGED_RUNS).map(({ ulid }) => ulid);
        runs.push((yield* compactBlocks({ fs: workspace.fs }, scratch, names)) as BlockMeta);
        for (const name of names) workspace.fs.remove(join(scratch, name));
      }
      const [meta] = runs;
      const identity = JSON.stringify([seed, meta.minTime, meta.maxTime, meta.stats.numSamples]);
      const ulid = deriveUlid(meta.maxTime / this.options.unitsPerMs, identity);
      const compaction = { level: 1, sources: [ulid], hints: [OUT_OF_ORDER_HINT] };
      const staged = join(scratch, meta.ulid);
      yield* workspace.publish(staged, workspace.directory, { ...meta, ulid, compaction });
    }
  }

  close(): void {
    this.labelFile.close();
  }

  private writeLabels(): void {
    this.labelFile.write(encodeUtf8(this.pendingLabels));
    this.pendingLabels = '';
  }

  private *encodeRun(): Task<Map<number, EncodedSeries[]>> {
    this.writeLabels();
    const duration = BLOCK_MS * this.options.unitsPerMs;
    const windows = new Map<number, EncodedSeries[]>();
    const own = new SampleBuffer();
    const labelFile = new FileWindow(this.workspace.fs.open(this.labelFile.path));
    try {
      for (const [i, series] of Uint32Array.from(this.lastSamples.keys()).sort().entries()) {
        const [from, to] = [this.labelOffsets[series], this.labelOffsets[series + 1]];
        const labels: LabelList = JSON.parse(decodeUtf8(labelFile.read(from, to - from)));
        this.gather(series, own);
        for (let start = 0, end = 0; start < own.length; start = end) {
          const window = Math.floor(own.timestamps[start] / duration);
          while (end < own.length && Math.floor(own.timestamps[end] / duration) === window) end++;
          if (!windows.has(window)) windows.set(window, []);
          windows.get(window)?.push({ labels, chunks: encodeChunks(own, { start, end }) });
        }
        if (i % SERIES_PER_STEP === 0) yield;
      }
    } finally {
      labelFile.close();
    }
    return windows;
  }

  private gather(series: number, into: SampleBuffer): void {
    const positions: number[] = [];
    for (let at = this.lastSamples.get(series) ?? -1; at >= 0; at = this.previous[at]) {
      positions.push(at);
    }
    into.truncate(0);
    for (const position of positions.reverse()) into.pushFrom(this.samples, position);
    sortSamples(into);
  }
}
