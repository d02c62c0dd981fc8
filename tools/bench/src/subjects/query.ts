import type { Measurement } from '../results.js';
import { importSediment } from './shipped.js';
import { Stopwatch } from './stopwatch.js';
import { totalsOf } from './totals.js';

export interface QueryCase {
  /** Asked first, and not timed. */
  readonly warmUps: readonly string[];
  /** A run asks each of these once, and its figure is the mean. */
  readonly selectors: readonly string[];
  readonly minTime: number;
  readonly maxTime: number;
}

export interface Answered {
  readonly measurement: Measurement;
  /** Of the samples of all the selectors. */
  readonly sum: number;
}

export async function run(input: {
  directory: string;
  query: QueryCase;
  reuse?: boolean;
}): Promise<Answered> {
  const { open } = await importSediment();
  const { warmUps, selectors, minTime, maxTime } = input.query;
  const db = await open(input.directory, { readOnly: true });
  for (const selector of warmUps) totalsOf(db, selector, { minTime, maxTime }, input.reuse);
  const stopwatch = new Stopwatch();
  const sum = await stopwatch.time(() =>
    selectors.reduce(
      (sum, selector) => sum + totalsOf(db, selector, { minTime, maxTime }, input.reuse).sum,
      0,
    ),
  );
  await db.close();
  return { measurement: stopwatch.read(selectors.length), sum };
}
