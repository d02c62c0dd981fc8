import { hash } from 'node:crypto';
import { addInterval, type Interval } from '@sediment-tsdb/chunkenc';
import type { LoggedSeries, LoggedTombstone } from '@sediment-tsdb/wal';

const NO_INTERVALS: readonly Interval[] = [];

/**
 * What replay would know of each series as it reads the main log, without the labels or samples.
 * Series are numbered from 0 as they are met, and refs with the same labels share a number.
 */
export class SeriesBook {
  private readonly numbersByRef = new Map<number, number>();
  private readonly numbersByDigest = new Map<string, number>();
  private readonly newestTimes: number[] = [];
  private readonly deletions = new Map<number, readonly Interval[]>();
  private readonly askedDeletions = new Map<number, readonly Interval[]>();
  /** How many samples replay had taken when it was last told to forget the series. */
  private readonly evictions = new Map<number, number>();
  private taken = 0;

  get seriesCount(): number {
    return this.newestTimes.length;
  }

  /** Returns whether the labels are new. */
  name({ ref, labels }: LoggedSeries): boolean {
    const digest = hash('sha1', JSON.stringify(labels), 'binary');
    const known = this.numbersByDigest.get(digest);
    this.numbersByRef.set(ref, known ?? this.seriesCount);
    if (known !== undefined) return false;
    this.numbersByDigest.set(digest, this.seriesCount);
    this.newestTimes.push(-Infinity);
    return true;
  }

  numberOf(ref: number): number | undefined {
    return this.numbersByRef.get(ref);
  }

  newest(series: number): number {
    return this.newestTimes[series];
  }

  /** Whether replay takes a sample. Prometheus also logs those that it refused or took as late. */
  take(series: number, time: number): boolean {
    if (!(time > this.newestTimes[series])) return false;
    this.newestTimes[series] = time;
    this.taken++;
    return true;
  }

  delete(series: number, { minTime, maxTime }: LoggedTombstone): void {
    if (minTime === -Infinity && maxTime === Infinity) {
      // The series left the head, and may come back with any times.
      this.evictions.set(series, this.taken);
      this.deletions.delete(series);
      this.newestTimes[series] = -Infinity;
    } else {
      // A tombstone hides nothing that is logged after it.
      const interval = { minTime, maxTime: Math.min(maxTime, this.newestTimes[series]) };
      this.deletions.set(series, addInterval(this.deletionsOf(series), interval));
      this.askedDeletions.set(
        series,
        addInterval(this.askedDeletionsOf(series), { minTime, maxTime }),
      );
    }
  }

  deletionsOf(series: number): readonly Interval[] {
    return this.deletions.get(series) ?? NO_INTERVALS;
  }

  /** The tombstones as logged, for samples whose place in the log is not known. */
  askedDeletionsOf(series: number): readonly Interval[] {
    return this.askedDeletions.get(series) ?? NO_INTERVALS;
  }

  wasEvicted(series: number): boolean {
    return this.evictions.has(series);
  }

  /** Whether the sample just taken is forgotten further on, in a book that has read the whole log. */
  isEvictedLater(series: number, whole: SeriesBook): boolean {
    return this.taken <= (whole.evictions.get(series) ?? 0);
  }
}
