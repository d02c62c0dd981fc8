import type { Precision, Time, TimeRange } from '@sediment-tsdb/db';

/** A range in milliseconds. Both ends are included, and either may be infinite. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

/** The protocols count in milliseconds, whatever the database does. */
export function fromMs(precision: Precision, milliseconds: number): Time {
  if (precision === 'ms' || !Number.isFinite(milliseconds)) return milliseconds;
  if (precision === 's') return milliseconds / 1000;
  return precision === 'us' ? milliseconds * 1000 : BigInt(milliseconds) * 1_000_000n;
}

/** Every time that rounds down to a millisecond of the span. */
export function toTimeRange(precision: Precision, { start, end }: Span): TimeRange<Time> {
  const maxTime = fromMs(precision, end);
  const minTime = fromMs(precision, start);
  if (typeof maxTime === 'bigint') return { minTime, maxTime: maxTime + 999_000n };
  return { minTime, maxTime: precision === 'us' ? maxTime + 999 : maxTime };
}

/** How many of the unit of chunks and statistics make a millisecond. */
export function storedPerMs(precision: Precision): number {
  return precision === 'us' || precision === 'ns' ? 1000 : 1;
}

/** With a fraction, if the database is that fine. */
export function toMs(precision: Precision, time: Time): number {
  if (typeof time === 'bigint') return Number(time / 1000n) / 1000;
  return precision === 's' ? Math.round(time * 1000) : time / storedPerMs(precision);
}
