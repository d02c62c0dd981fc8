import {
  type Database,
  type Labels,
  type Options,
  openWith,
  type Setup,
  type Time,
} from '@sediment-tsdb/db';
import { onTestFinished } from 'vitest';
import type { SteppedSeries } from '../stepped-series.js';

export type Point = readonly [time: number, value: number];

/** A database that closes with the test. With no directory it is in memory. */
export async function openForTest<T extends Time = number>(
  options: Options = {},
  directory?: string,
  setup: Setup = {},
): Promise<Database<T>> {
  const db = await openWith(directory, { autoCompact: false, ...options }, setup);
  onTestFinished(() => db.close());
  return db as Database<T>;
}

export function write(db: Database, labels: Labels | string, points: readonly Point[]): void {
  const series = typeof labels === 'string' ? { metric: labels } : { labels };
  db.insert(points.map(([timestamp, value]) => ({ ...series, timestamp, value })));
}

/** `count` points from time 0. */
export function every(interval: number, count: number, value: (i: number) => number): Point[] {
  return Array.from({ length: count }, (_, i) => [i * interval, value(i)]);
}

/** The points of each series. */
export function pointsOf(
  results: Iterable<Pick<SteppedSeries, 'timestamps' | 'values'>>,
): Point[][] {
  return [...results].map(({ timestamps, values }) =>
    Array.from(timestamps, (time, i) => [time, values[i]] as const),
  );
}
