import { join } from 'node:path';
import { type BlockMeta, BlockWriter } from '@sediment-tsdb/block';
import type { Task } from '@sediment-tsdb/bytes';
import { encodeChunks, SampleBuffer } from '@sediment-tsdb/chunkenc';
import { Buckets } from './buckets.js';
import { RecordBatch } from './record-batch.js';
import { Repeats } from './repeats.js';
import { copyRecord, lengthAt, seriesAt } from './sample-record.js';
import type { SampleSpool } from './sample-spool.js';

const WORK_PER_STEP = 50_000;
/** What a series costs beyond its samples, counted in samples. */
const WORK_PER_SERIES = 50;

/**
 * Turns a full spool into blocks. The records of a block are sorted in memory. If they are too many,
 * they are first dealt out again into batches of neighbouring series.
 */
export class SpoolWriter {
  readonly repeats: Repeats = new Repeats();
  private readonly spool: SampleSpool;
  private readonly ids: Uint32Array;
  private readonly batch: RecordBatch;
  private readonly samples = new SampleBuffer();
  private done = 0;

  constructor(spool: SampleSpool) {
    spool.windows.seal();
    this.spool = spool;
    this.ids = spool.registry.sortedIds();
    const ranks = new Uint32Array(this.ids.length);
    this.ids.forEach((id, rank) => {
      ranks[id] = rank;
    });
    this.batch = new RecordBatch(ranks);
    this.batch.reserve(Math.min(this.bytesIn(spool.windows.keys()), spool.limits.batchBytes));
  }

  bytesIn(windows: readonly number[]): number {
    return windows.reduce((sum, window) => sum + this.spool.windows.bytesIn(window), 0);
  }

  /** Writes a block for each group of windows. */
  *write(groups: readonly (readonly number[])[], hints: string[] | undefined): Task<BlockMeta[]> {
    const { fs, directory, limits, windows } = this.spool;
    const blocks: BlockMeta[] = [];
    for (const group of groups) {
      const writer = new BlockWriter({ fs }, directory);
      try {
        const bytes = this.bytesIn(group);
        if (bytes > limits.batchBytes) yield* this.addInBatches(writer, group);
        else yield* this.add(writer, windows.read(group), bytes);
        const meta = yield* this.withoutProgress(writer.finish(hints && { compaction: { hints } }));
        if (meta !== undefined) blocks.push(meta);
      } finally {
        writer.abort();
      }
      yield { stage: 'write', done: this.done, total: this.spool.count };
    }
    return blocks;
  }

  private *add(writer: BlockWriter, pieces: Iterable<Uint8Array>, bytes: number): Task {
    const { batch, samples, spool } = this;
    yield* batch.load(pieces, bytes);
    let work = 0;
    for (let index = 0; index < batch.present.length; index++) {
      const labels = spool.registry.labelsOf(this.ids[batch.present[index]]);
      const count = batch.readSeries(index, labels, this.repeats, samples);
      writer.addSeries(labels, encodeChunks(samples));
      this.done += count;
      work += count + WORK_PER_SERIES;
      if (work < WORK_PER_STEP) continue;
      work = 0;
      yield { stage: 'write', done: this.done, total: spool.count };
    }
  }

  private *addInBatches(writer: BlockWriter, group: readonly number[]): Task {
    const { fs, directory, limits, windows } = this.spool;
    const batchOf = yield* this.planBatches(group);
    const batches = new Buckets(fs, join(directory, 'by-series.tmp'), limits.heldBytes);
    try {
      for (const piece of windows.read(group)) {
        deal(viewOf(piece), batchOf, batches);
        yield;
      }
      batches.seal();
      for (const key of batches.keys())
        yield* this.add(writer, batches.read([key]), batches.bytesIn(key));
    } finally {
      batches.close();
    }
  }

  /** The batch of each series id. A series is never divided, however large it is. */
  private *planBatches(group: readonly number[]): Task<Uint32Array> {
    const sizes = new Float64Array(this.ids.length);
    for (const piece of this.spool.windows.read(group)) {
      measure(viewOf(piece), sizes);
      yield;
    }
    const batchOf = new Uint32Array(this.ids.length);
    let batch = 0;
    let bytes = 0;
    for (const id of this.ids) {
      if (bytes + sizes[id] > this.spool.limits.batchBytes) {
        batch++;
        bytes = 0;
      }
      batchOf[id] = batch;
      bytes += sizes[id];
    }
    return batchOf;
  }

  /** A part of the work must not report its own progress as that of the whole. */
  private *withoutProgress<Result>(task: Task<Result>): Task<Result> {
    for (let step = task.next(); ; step = task.next()) {
      if (step.done) return step.value;
      try {
        yield;
      } catch (error) {
        task.throw(error);
        throw error;
      }
    }
  }
}

function viewOf(piece: Uint8Array): DataView {
  return new DataView(piece.buffer, piece.byteOffset, piece.length);
}

function measure(view: DataView, sizes: Float64Array): void {
  for (let at = 0, end = view.byteLength; at < end; at += lengthAt(view, at))
    sizes[seriesAt(view, at)] += lengthAt(view, at);
}

function deal(view: DataView, batchOf: Uint32Array, batches: Buckets): void {
  for (let at = 0, end = view.byteLength; at < end; at += lengthAt(view, at)) {
    copyRecord(view, at, batches, batchOf[seriesAt(view, at)]);
  }
}
