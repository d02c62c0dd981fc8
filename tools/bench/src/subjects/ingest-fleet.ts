import { setImmediate } from 'node:timers/promises';
import type { Appender } from '@sediment-tsdb/db';
import type { Measurement } from '../results.js';
import { Fleet } from '../workload/fleet.js';
import type { HeadShape } from '../workload/head.js';
import { type ScrapeBatch, scrapeBatches } from './scrape-batches.js';
import { importSediment } from './shipped.js';
import { Stopwatch } from './stopwatch.js';

/** Appends a fleet's scrapes with default options, and syncs. */
export async function run(input: {
  directory: string;
  shape: HeadShape;
  useRefs: boolean;
}): Promise<Measurement> {
  const { open } = await importSediment();
  const fleet = new Fleet(input.shape);
  const db = await open(input.directory);
  const appender = db.appender();
  const refs: number[] = [];
  const stopwatch = new Stopwatch();
  for (let scrape = 0; scrape < input.shape.scrapes; scrape++) {
    for (const batch of scrapeBatches(fleet, scrape)) {
      await stopwatch.time(() => {
        if (input.useRefs) appendByRefs(appender, batch, refs);
        else appendByLabels(appender, batch);
        appender.commit();
      });
    }
    await stopwatch.time(() => setImmediate());
  }
  await stopwatch.time(() => db.sync());
  await db.close();
  return stopwatch.read();
}

function appendByRefs(appender: Appender, batch: ScrapeBatch, refs: number[]): void {
  const { firstSeries, labels, times, values } = batch;
  for (let i = 0; i < labels.length; i++) {
    refs[firstSeries + i] = appender.append(labels[i], times[i], values[i], refs[firstSeries + i]);
  }
}

function appendByLabels(appender: Appender, { labels, times, values }: ScrapeBatch): void {
  for (let i = 0; i < labels.length; i++) appender.append(labels[i], times[i], values[i]);
}
