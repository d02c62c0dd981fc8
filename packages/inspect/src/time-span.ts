import type { Interval } from '@sediment-tsdb/chunkenc';

/** The least interval that holds both. */
export function widen(a: Interval | undefined, b: Interval | undefined): Interval | undefined {
  if (a === undefined || b === undefined) return a ?? b;
  return { minTime: Math.min(a.minTime, b.minTime), maxTime: Math.max(a.maxTime, b.maxTime) };
}
