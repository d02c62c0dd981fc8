import type { Task } from '@sediment-tsdb/bytes';
import { type Interval, overlapsAny } from '@sediment-tsdb/chunkenc';
import type { Database, Time } from '@sediment-tsdb/db';
import { compareLabelLists, type LabelList } from '@sediment-tsdb/labels';
import { SampleBatch } from '@sediment-tsdb/wal';
import type { Backlog } from './backlog.js';

/** A part of a backlog that one query reads. */
export interface Window {
  readonly backlog: Backlog;
  /** The last sample that was sent, in the order of labels and then time. */
  after?: { readonly labels: LabelList; readonly time: number };
}

/** Reads the samples of a window series by series, a batch at a time. */
export class WindowReader {
  readonly batch: SampleBatch = new SampleBatch();
  readonly labels: Map<number, LabelList> = new Map();
  isFinished = false;
  private readonly steps: Generator<'full' | undefined, void>;

  constructor(db: Database<Time>, selectors: readonly string[], window: Window, batchSize: number) {
    this.steps = this.read(db, selectors, window, batchSize);
  }

  /** Replaces the batch with the next. */
  *fill(): Task {
    this.batch.clear();
    this.labels.clear();
    for (let step = this.steps.next(); !step.done; step = this.steps.next()) {
      if (step.value === 'full') return;
      yield;
    }
    this.isFinished = true;
  }

  /** Ends the query. */
  close(): void {
    this.steps.return();
  }

  private *read(
    db: Database<Time>,
    selectors: readonly string[],
    { backlog, after }: Window,
    batchSize: number,
  ): Generator<'full' | undefined, void> {
    const { batch } = this;
    const span = backlog.span();
    const range = { minTime: new Date(span.minTime), maxTime: new Date(span.maxTime) };
    const toMs = db.precision === 's' ? 1000 : 1;
    let ref = 0;
    for (const series of (db as Database).select(selectors, range)) {
      yield;
      const { labelList } = series;
      const order = after === undefined ? 1 : compareLabelLists(labelList, after.labels);
      const wanted = order < 0 ? [] : backlog.rangesOf(labelList);
      if (wanted.length === 0) continue;
      const sentThrough = order === 0 && after !== undefined ? after.time : -Infinity;
      ref++;
      for (const { timestamps, values, histograms } of series.batches()) {
        const bits = new Int32Array(values.buffer, values.byteOffset, 2 * values.length);
        for (let i = 0; i < timestamps.length; i++) {
          const time = Math.round(timestamps[i] * toMs);
          if (time <= sentThrough || !overlapsAny(wanted, time, time)) continue;
          if (batch.length === batchSize) yield 'full';
          if (batch.length === 0 || batch.refs[batch.length - 1] !== ref) {
            this.labels.set(ref, labelList);
          }
          batch.reserve(1);
          batch.refs[batch.length] = ref;
          const histogram = histograms?.[i];
          if (histogram === undefined) batch.samples.pushBits(time, bits[2 * i + 1], bits[2 * i]);
          else batch.samples.pushHistogram(time, histogram);
        }
        yield;
      }
    }
  }
}

/** From the first stored sample to the last, in milliseconds. It is inverted if there is none. */
export function storedSpan(db: Database<Time>): Interval {
  const { head, blocks } = db.stats();
  const limit = 2 ** 52;
  const first = blocks.reduce((min, block) => Math.min(min, block.minTime), head.minTime ?? limit);
  const last = blocks.reduce(
    (max, block) => Math.max(max, block.maxTime - 1),
    head.maxTime ?? -limit,
  );
  return { minTime: Math.max(first, -limit), maxTime: Math.min(last, limit) };
}
