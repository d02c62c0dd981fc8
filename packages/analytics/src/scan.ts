import { TsdbError } from '@sediment-tsdb/bytes';
import type { Interval, Samples as StoredSamples } from '@sediment-tsdb/chunkenc';
import {
  type Database,
  type Duration,
  invalid,
  type Samples,
  type Selector,
  type Series,
  type Time,
  type TimeRange,
  TimeScale,
} from '@sediment-tsdb/db';
import { type LabelList, parseSelector } from '@sediment-tsdb/labels';
import { type LabelCursor, LabelMerge } from './label-merge.js';
import { attachments } from './rollups/attachments.js';
import { RollupCursor } from './rollups/rollup-cursor.js';
import { formatStep, leastCommonMultiple, parseSpan } from './steps.js';
import { Field, Summaries } from './summaries.js';

/** Walks the matching series of a database and its roll-ups, as they are at its making. */
export class Scan {
  readonly scale: TimeScale;
  readonly range: Interval;
  /** The milliseconds that a step must be a multiple of, because of roll-ups in the range. */
  readonly unitMs: number;

  private readonly raw: RawCursor;
  private readonly rollups: RollupCursor[] = [];
  private readonly merge: LabelMerge<RawCursor | RollupCursor>;
  private readonly result = new Summaries();
  private readonly parts = new Summaries();

  /** `fields` are those that the caller will read. Default: all. */
  constructor(
    db: Database<Time>,
    selector: Selector,
    { minTime, maxTime }: TimeRange<Time>,
    fields?: readonly Field[],
  ) {
    if (typeof db?.select !== 'function') throw invalid('db', db, 'what `await open()` gives');
    this.scale = new TimeScale(db.precision);
    this.range = this.scale.toStoredRange({ minTime, maxTime });
    this.raw = new RawCursor(db.select(selector, { minTime, maxTime }));
    try {
      this.openRollups(db, selector, fields);
    } catch (error) {
      this.close();
      throw error;
    }
    this.unitMs = this.rollups
      .map(({ source }) => source.record.step)
      .reduce(leastCommonMultiple, 1);
    this.merge = new LabelMerge([this.raw, ...this.rollups]);
  }

  get labels(): LabelList {
    return this.merge.labels;
  }

  /** Moves to the next series, which may turn out to have no values. False at the end. */
  advance(): boolean {
    return this.merge.advance();
  }

  /** The milliseconds of a step that a user gave. */
  checkStep(step: Duration): number {
    const stepMs = parseSpan('step', step);
    const coarse = this.rollups.filter(({ source }) => stepMs % source.record.step !== 0);
    if (coarse.length === 0) return stepMs;
    const end = Math.max(...coarse.map(({ source }) => source.meta.maxTime));
    const date = new Date(end / this.scale.fromMs(1)).toISOString();
    const unit = formatStep(this.unitMs);
    throw new TsdbError(
      'INVALID_ARGUMENT',
      `the step is ${formatStep(stepMs)}, but the range holds samples that are rolled up to ` +
        `${unit}. Give a multiple of ${unit}, or start the range at ${date} or later.`,
    );
  }

  /** The current series, one row for each step with values. They are valid until the next call. */
  summarize(step: number): Summaries {
    const { raw, result, parts } = this;
    const { current } = this.merge;
    result.clear();
    if (this.isAllRaw()) {
      this.readRaw(step);
      return result;
    }
    parts.clear();
    let finest = step;
    for (const cursor of current) {
      if (!(cursor instanceof RollupCursor)) continue;
      cursor.read(parts);
      finest = Math.min(finest, this.scale.fromMs(cursor.source.record.step));
    }
    // Short parts keep late samples in their place among the rolled-up ones.
    if (current.includes(raw)) this.readRaw(finest);
    parts.addAll(result);
    result.combineFrom(parts, step);
    return result;
  }

  /** All samples of the current series, unless some are rolled up. Valid until the next read. */
  plainSamples(): StoredSamples | undefined {
    const { series } = this.raw;
    return this.isAllRaw() && series
      ? toStored(series.samples({ reuse: true }), this.scale)
      : undefined;
  }

  /** Reads to the end, and gives the times of the first and last sample that it passed. */
  measure(): Interval {
    let minTime = Infinity;
    let maxTime = -Infinity;
    const { parts } = this;
    while (this.advance()) {
      for (const cursor of this.merge.current) {
        parts.clear();
        if (cursor instanceof RollupCursor) cursor.read(parts);
        for (let row = 0; row < parts.length; row++) {
          minTime = Math.min(minTime, parts.get(row, Field.firstTime));
          maxTime = Math.max(maxTime, parts.get(row, Field.firstTime));
        }
        for (const chunk of cursor === this.raw ? (this.raw.series?.chunks() ?? []) : []) {
          minTime = Math.min(minTime, chunk.minTime);
          maxTime = Math.max(maxTime, chunk.maxTime);
        }
      }
    }
    return { minTime, maxTime };
  }

  /** Lets go of the sources. Closing twice is no error. */
  close(): void {
    this.raw.close();
    for (const { source } of this.rollups.splice(0)) source.release();
  }

  private openRollups(db: Database<Time>, selector: Selector, fields?: readonly Field[]): void {
    const { live = [], excluded = [] } = attachments.get(db) ?? {};
    if (live.length === 0) return;
    const { range, scale } = this;
    const selectors = [selector].flat().map((text) => parseSelector(text));
    for (const source of live) {
      if (source.meta.minTime > range.maxTime || source.meta.maxTime <= range.minTime) continue;
      const cursor = new RollupCursor(source, { selectors, excluded, range, fields, scale });
      if (cursor.seriesCount === 0) continue;
      source.retain();
      this.rollups.push(cursor);
    }
  }

  private isAllRaw(): boolean {
    const { current } = this.merge;
    return current.length === 1 && current[0] === this.raw;
  }

  private readRaw(step: number): void {
    for (const batch of this.raw.series?.batches({ reuse: true }) ?? []) {
      this.result.addSamples(toStored(batch, this.scale), step);
    }
  }
}

/** The range of a scan, with an open end closed at the first or last matching sample. */
export function extentOf(
  db: Database<Time>,
  selector: Selector,
  times: TimeRange<Time>,
  range: Interval,
): Interval {
  if (Number.isFinite(range.minTime) && Number.isFinite(range.maxTime)) return range;
  const scan = new Scan(db, selector, times, []);
  try {
    const found = scan.measure();
    return {
      minTime: Number.isFinite(range.minTime) ? range.minTime : found.minTime,
      maxTime: Number.isFinite(range.maxTime) ? range.maxTime : found.maxTime,
    };
  } finally {
    scan.close();
  }
}

/** Runs `prepare` now, and reads what it gives on demand. The scan is closed however that ends. */
export function resultsOf<Item>(scan: Scan, prepare: () => Iterable<Item>): IterableIterator<Item> {
  const results = (function* () {
    try {
      const items = prepare();
      // A generator that has not begun would run no clean-up when it is ended.
      yield undefined as Item;
      yield* items;
    } finally {
      scan.close();
    }
  })();
  results.next();
  return results;
}

export function noSamples(selector: Selector): TsdbError {
  const reason = `no series that matches ${[selector].flat().join(' or ')} has values in the range`;
  const advice = 'Check the name and the labels, or widen the range.';
  return new TsdbError('INVALID_ARGUMENT', `${reason}. ${advice}`);
}

class RawCursor implements LabelCursor {
  labels: LabelList = [];
  series: Series<Time> | undefined;
  private readonly results: IterableIterator<Series<Time>>;

  constructor(results: IterableIterator<Series<Time>>) {
    this.results = results;
  }

  advance(): boolean {
    this.series = this.results.next().value;
    this.labels = this.series?.labelList ?? [];
    return this.series !== undefined;
  }

  close(): void {
    this.results.return?.();
  }
}

function toStored(samples: Samples<Time>, scale: TimeScale): StoredSamples {
  if (scale.precision === 'ms' || scale.precision === 'us') return samples as StoredSamples;
  const { timestamps, values, histograms } = samples;
  const stored = new Float64Array(timestamps.length);
  for (let i = 0; i < stored.length; i++) stored[i] = scale.toStored(timestamps[i]);
  return { timestamps: stored, values, histograms };
}
