import { setTimeout as sleep } from 'node:timers/promises';
import type { Measurement } from '../results.js';
import { importSediment } from './shipped.js';
import { Stopwatch } from './stopwatch.js';

export interface Reopened {
  readonly opening: Measurement;
  readonly residentBytes: number;
  /** The sum is text, because real data makes it NaN, which JSON lacks. */
  readonly totals?: { readonly samples: number; readonly sum: string };
}

/** Opens a directory to write, rests, and then adds up the samples of `selector` if there is one. */
export async function run(input: {
  directory: string;
  restMs: number;
  selector?: string;
}): Promise<Reopened> {
  const { open, isStaleMarker } = await importSediment();
  const stopwatch = new Stopwatch();
  const db = await stopwatch.time(() => open(input.directory, { autoCompact: false }));
  const opening = stopwatch.read();
  await sleep(input.restMs);
  const residentBytes = process.memoryUsage.rss();

  let samples = 0;
  let sum = 0;
  for (const series of input.selector === undefined ? [] : db.select(input.selector)) {
    const { values } = series.samples();
    for (let i = 0; i < values.length; i++) {
      if (isStaleMarker(values, i)) continue;
      samples++;
      sum += values[i];
    }
  }
  await db.close();
  const totals = input.selector === undefined ? undefined : { samples, sum: String(sum) };
  return { opening, residentBytes, totals };
}
