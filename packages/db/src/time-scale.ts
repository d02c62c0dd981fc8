import type { Interval, Samples as StoredSamples } from '@sediment-tsdb/chunkenc';
import { invalid } from './arguments.js';

export const PRECISIONS = ['s', 'ms', 'us', 'ns'] as const;
export type Precision = (typeof PRECISIONS)[number];

/** A timestamp: a bigint if the precision is `'ns'`, and otherwise a number. */
export type Time = number | bigint;

/** Both ends are included, and a missing end is open. */
export interface TimeRange<T extends Time = number> {
  readonly minTime?: T | Date;
  readonly maxTime?: T | Date;
}

type Times<T extends Time> = T extends bigint ? BigInt64Array : Float64Array;

/** Samples as columns of equal length, oldest first. */
export interface Samples<T extends Time = number>
  extends Omit<StoredSamples, 'timestamps' | 'startTimes'> {
  readonly timestamps: Times<T>;
  /** Present if any sample has a start time. Those with none have 0. */
  readonly startTimes?: Times<T>;
}

/** The difference of any two stored times is exact in a number. */
export const MAX_STORED_TIME: number = 2 ** 52;

const EXPECTED: Record<Precision, string> = {
  s: 'a Date, or seconds with at most three decimals',
  ms: 'a Date, or whole milliseconds',
  us: 'a Date, or whole microseconds',
  ns: 'a Date, or nanoseconds as a bigint that is a multiple of 1000n',
};

/**
 * Converts between a program's timestamps and stored ones. Seconds are stored as milliseconds, as
 * in Prometheus. Nanoseconds are stored as microseconds, the finest unit that a number holds.
 */
export class TimeScale {
  readonly precision: Precision;
  readonly isStoredUnit: boolean;
  private readonly perMs: number;

  constructor(precision: Precision) {
    this.precision = precision;
    this.perMs = precision === 'us' || precision === 'ns' ? 1000 : 1;
    this.isStoredUnit = precision === 'ms' || precision === 'us';
  }

  /** Whether the stored unit is one that Prometheus would misread. */
  get isFine(): boolean {
    return this.perMs !== 1;
  }

  fromMs(milliseconds: number): number {
    return milliseconds * this.perMs;
  }

  /** The stored form of a sample's time. What cannot be held exactly is refused. */
  toStored(time: Time | Date): number {
    const stored = this.isStoredUnit && typeof time === 'number' ? time : this.convert(time);
    // Adding 0 turns -0 into 0.
    if (Number.isInteger(stored) && Math.abs(stored) < MAX_STORED_TIME) return stored + 0;
    const limit = this.fromStored(MAX_STORED_TIME);
    throw invalid('the timestamp', time, `${EXPECTED[this.precision]}, nearer to 0 than ${limit}`);
  }

  toStoredRange({ minTime, maxTime }: TimeRange<Time>): Interval {
    return {
      minTime: minTime === undefined ? -Infinity : Math.ceil(this.bound('minTime', minTime)),
      maxTime: maxTime === undefined ? Infinity : Math.floor(this.bound('maxTime', maxTime)),
    };
  }

  fromStored(stored: number): Time {
    if (this.isStoredUnit) return stored;
    return this.precision === 's' ? stored / 1000 : BigInt(stored) * 1000n;
  }

  /** Takes `samples` over. */
  fromStoredSamples(samples: StoredSamples): Samples<Time> {
    if (this.isStoredUnit) return samples;
    const convert = (times: Float64Array): Times<Time> =>
      this.precision === 's'
        ? times.map((time) => time / 1000)
        : BigInt64Array.from(times, (time) => BigInt(time) * 1000n);
    const { timestamps, startTimes } = samples;
    return {
      ...samples,
      timestamps: convert(timestamps),
      ...(startTimes && { startTimes: convert(startTimes) }),
    };
  }

  private bound(name: string, time: Time | Date): number {
    const stored = typeof time === 'number' && !Number.isFinite(time) ? time : this.convert(time);
    if (Number.isNaN(stored)) throw invalid(name, time, `a Date or a time in ${this.precision}`);
    return stored;
  }

  /** NaN if `time` is of the wrong type, and not whole if it is too fine. */
  private convert(time: unknown): number {
    if (time instanceof Date) return this.fromMs(time.getTime());
    if (this.precision === 'ns') {
      if (typeof time !== 'bigint') return Number.NaN;
      return Number(time / 1000n) + Math.sign(Number(time % 1000n)) / 2;
    }
    if (typeof time !== 'number') return Number.NaN;
    if (this.isStoredUnit) return time;
    // 1.001 * 1000 is just below 1001.
    const rounded = Math.round(time * 1000);
    return rounded / 1000 === time ? rounded : time * 1000;
  }
}
