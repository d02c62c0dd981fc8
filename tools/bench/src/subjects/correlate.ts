import type { Measurement } from '../results.js';
import { importSediment, importShipped } from './shipped.js';
import { Stopwatch } from './stopwatch.js';

type Analytics = typeof import('@sediment-tsdb/analytics');

/** Searches a whole directory, and gives the strongest correlations without their signs. */
export async function run(input: {
  directory: string;
  target: string;
  step: number;
  limit: number;
}): Promise<{ measurement: Measurement; strengths: number[] }> {
  const { open } = await importSediment();
  const { correlate } = await importShipped<Analytics>('sediment-tsdb/analytics');
  const { directory, target, ...options } = input;
  const db = await open(directory, { readOnly: true });
  const stopwatch = new Stopwatch();
  const { matches } = await stopwatch.time(() => correlate(db, target, options));
  await db.close();
  const strengths = matches.map(({ correlation }) => Math.abs(correlation));
  return { measurement: stopwatch.read(), strengths };
}
