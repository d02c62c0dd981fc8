import { crc32c, encodeUtf8 } from '@sediment-tsdb/bytes';
import { addInterval, type Interval, overlapsAny } from '@sediment-tsdb/chunkenc';
import type { LabelList } from '@sediment-tsdb/labels';

const MAX_TIME_RANGES = 1000;

type Pairs = [minTime: number, maxTime: number][];

export interface SavedBacklog {
  readonly times: Pairs;
  readonly series: [hash: number, ranges: Pairs][];
}

/**
 * The stored samples that a receiver lacks, as time ranges: some of every series, and some of
 * single ones. It may name more than is lacking, and never less.
 */
export class Backlog {
  private times: Interval[] = [];
  /** By a hash of the labels. Series that share one share their ranges. */
  private readonly series = new Map<number, Interval[]>();

  static restore({ times, series }: SavedBacklog): Backlog {
    const toRanges = (pairs: Pairs): Interval[] =>
      pairs.map(([minTime, maxTime]) => ({ minTime, maxTime }));
    const backlog = new Backlog();
    backlog.times = toRanges(times);
    for (const [hash, pairs] of series) backlog.series.set(hash, toRanges(pairs));
    return backlog;
  }

  save(): SavedBacklog {
    const toPairs = (ranges: Interval[]): Pairs => ranges.map((r) => [r.minTime, r.maxTime]);
    return {
      times: toPairs(this.times),
      series: [...this.series].map(([hash, ranges]) => [hash, toPairs(ranges)]),
    };
  }

  get isEmpty(): boolean {
    return this.times.length === 0 && this.series.size === 0;
  }

  /** How many ranges of single series it holds. */
  get seriesRanges(): number {
    return [...this.series.values()].reduce((sum, ranges) => sum + ranges.length, 0);
  }

  /** From its first time to its last. */
  span(): Interval {
    const all = [this.times, ...this.series.values()].flat();
    return {
      minTime: all.reduce((time, range) => Math.min(time, range.minTime), Infinity),
      maxTime: all.reduce((time, range) => Math.max(time, range.maxTime), -Infinity),
    };
  }

  overlaps(minTime: number, maxTime: number): boolean {
    const lists = [this.times, ...this.series.values()];
    return lists.some((ranges) => overlapsAny(ranges, minTime, maxTime));
  }

  /** Adds a range of one series, or of all. */
  add(range: Interval, labels?: LabelList): void {
    if (labels === undefined) this.times = limit(addInterval(this.times, range));
    else this.addHashed(hashOf(labels), range);
  }

  addAll(other: Backlog): void {
    for (const range of other.times) this.add(range);
    for (const [hash, ranges] of other.series) {
      for (const range of ranges) this.addHashed(hash, range);
    }
  }

  /** The ranges that a series lacks, sorted and apart. */
  rangesOf(labels: LabelList): readonly Interval[] {
    const own = this.series.size === 0 ? undefined : this.series.get(hashOf(labels));
    return own === undefined ? this.times : own.reduce(addInterval, this.times);
  }

  /** Removes all up to and including `maxTime`, and returns it. */
  takeThrough(maxTime: number): Backlog {
    const taken = new Backlog();
    [taken.times, this.times] = cut(this.times, maxTime);
    for (const [hash, ranges] of this.series) {
      const [before, after] = cut(ranges, maxTime);
      if (before.length > 0) taken.series.set(hash, before);
      if (after.length > 0) this.series.set(hash, after);
      else this.series.delete(hash);
    }
    return taken;
  }

  private addHashed(hash: number, range: Interval): void {
    this.series.set(hash, addInterval(this.series.get(hash) ?? [], range));
  }
}

function hashOf(labels: LabelList): number {
  const bytes = encodeUtf8(labels.join('\0'));
  return crc32c(bytes, 0, bytes.length);
}

function cut(ranges: readonly Interval[], last: number): [Interval[], Interval[]] {
  const before = ranges.filter(({ minTime }) => minTime <= last);
  const after = ranges.filter(({ maxTime }) => maxTime > last);
  return [
    before.map(({ minTime, maxTime }) => ({ minTime, maxTime: Math.min(maxTime, last) })),
    after.map(({ minTime, maxTime }) => ({ minTime: Math.max(minTime, last + 1), maxTime })),
  ];
}

/** Joins the two nearest ranges if there are too many. */
function limit(ranges: Interval[]): Interval[] {
  if (ranges.length <= MAX_TIME_RANGES) return ranges;
  const gaps = ranges.slice(1).map((range, i) => range.minTime - ranges[i].maxTime);
  const at = gaps.indexOf(Math.min(...gaps));
  return addInterval(ranges, { minTime: ranges[at].minTime, maxTime: ranges[at + 1].maxTime });
}
