import { TsdbError } from '@sediment-tsdb/bytes';
import { type Interval, keepSamples, SampleBuffer } from '@sediment-tsdb/chunkenc';
import type { TimeScale } from '@sediment-tsdb/db';
import { compareLabelLists, type LabelList, Matcher, matchesAll } from '@sediment-tsdb/labels';
import type { LabelCursor } from '../label-merge.js';
import { Field, type Summaries, stepStart } from '../summaries.js';
import { type Column, NAME, ROLLUP_COLUMNS, removeSuffix, suffixOf } from '../summary-names.js';
import { labelsOf, readSamples } from './block-samples.js';
import { brokenSteps, wholeSeries } from './mended.js';
import type { RollupBlock } from './rollup-block.js';

/** What to read from roll-ups. */
export interface RollupRequest {
  /** A series must match any of them, by the name of its source. */
  readonly selectors: readonly (readonly Matcher[])[];
  /** Series that match any of these are passed over. */
  readonly excluded: readonly (readonly Matcher[])[];
  /** A row belongs to the range that holds its first sample, so adjacent ranges share none. */
  readonly range: Interval;
  /** Those besides the start and the first time. Default: all. */
  readonly fields?: readonly Field[];
  readonly scale: TimeScale;
}

const samples = new SampleBuffer();

/** Walks a roll-up block in the label order of the series that it summarises. */
export class RollupCursor implements LabelCursor {
  labels: LabelList = [];
  readonly source: RollupBlock;

  private readonly request: RollupRequest;
  private readonly columns: readonly Column[];
  /** The ids of each column's series. One position is one source series in all of them. */
  private readonly ids: readonly Uint32Array[];
  private readonly suffix: string;
  private readonly order: Uint32Array;
  private position = -1;

  constructor(source: RollupBlock, request: RollupRequest) {
    const { excluded } = request;
    // All operations must agree on which steps a mended block still has.
    const fields = source.isMended ? undefined : request.fields;
    this.source = source;
    this.request = request;
    this.columns = ROLLUP_COLUMNS.filter(
      ({ field }) => field === Field.firstTime || (fields?.includes(field) ?? true),
    );
    const suffixes = this.columns.map((column) => suffixOf(column, source.record.step));
    this.suffix = suffixes[0];
    const names = source.block
      .labelValues(NAME)
      .filter((name) => name.endsWith(this.suffix))
      .map((name) => name.slice(0, -this.suffix.length));
    const ids = suffixes.map((suffix) =>
      Uint32Array.from(names.flatMap((name) => this.select(name, suffix))),
    );
    this.ids = source.isMended ? wholeSeries(source.block, ids, suffixes) : ids;
    if (this.ids.some(({ length }) => length !== this.ids[0].length)) throw this.uneven();

    // A suffix can change the order of names.
    const labels = Array.from(this.ids[0], (_, position) => this.labelsAt(position));
    this.order = Uint32Array.from(labels.keys())
      .filter((position) => !excluded.some((matchers) => matchesAll(matchers, labels[position])))
      .sort((a, b) => compareLabelLists(labels[a], labels[b]));
  }

  get seriesCount(): number {
    return this.order.length;
  }

  advance(): boolean {
    if (++this.position >= this.order.length) return false;
    this.labels = this.labelsAt(this.order[this.position]);
    return true;
  }

  /** Appends the rows of the current series. */
  read(into: Summaries): void {
    const { range, scale } = this.request;
    const step = scale.fromMs(this.source.record.step);
    const starts = { minTime: stepStart(range.minTime, step), maxTime: range.maxTime };
    const base = into.length;
    const { block, isMended } = this.source;
    const ids = this.ids.map((column) => column[this.order[this.position]]);
    const broken = isMended ? brokenSteps(block, ids, starts) : [];
    for (const [index, { field, isOffset }] of this.columns.entries()) {
      samples.truncate(0);
      readSamples(block, ids[index], starts, samples);
      if (broken.length > 0) keepSamples(samples, 0, starts, broken);
      const { timestamps, values, length } = samples;
      for (let i = 0; index === 0 && i < length; i++) {
        into.set(into.addRow(), Field.start, timestamps[i]);
      }
      if (base + length !== into.length) throw this.uneven();
      for (let i = 0; i < length; i++) {
        into.set(base + i, field, isOffset ? timestamps[i] + values[i] : values[i]);
      }
    }
    into.filter(base, (row) => {
      const time = into.get(row, Field.firstTime);
      return time >= range.minTime && time <= range.maxTime;
    });
    // When the extremes fell is not stored. The ends of the step stand in, in the order of the trend.
    for (let row = base; row < into.length; row++) {
      const rises = into.get(row, Field.first) <= into.get(row, Field.last);
      into.set(row, Field.minTime, into.get(row, rises ? Field.firstTime : Field.lastTime));
      into.set(row, Field.maxTime, into.get(row, rises ? Field.lastTime : Field.firstTime));
    }
  }

  private select(name: string, suffix: string): number[] {
    const found = new Set<number>();
    for (const matchers of this.request.selectors) {
      if (matchers.some((matcher) => matcher.name === NAME && !matcher.matches(name))) continue;
      const others = matchers.filter((matcher) => matcher.name !== NAME);
      const ids = this.source.block.select([new Matcher(NAME, '=', name + suffix), ...others]);
      for (const id of ids) found.add(id);
    }
    return [...found].sort((a, b) => a - b);
  }

  private labelsAt(position: number): LabelList {
    return removeSuffix(labelsOf(this.source.block, this.ids[0][position]), this.suffix);
  }

  private uneven(): TsdbError {
    const reason = 'the columns of this roll-up disagree. Restore the block, or move it away.';
    return new TsdbError('CORRUPTION', reason, { file: this.source.block.directory });
  }
}
