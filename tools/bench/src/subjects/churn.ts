import type { Database } from '@sediment-tsdb/db';
import { median } from '../results.js';
import { HOUR, MINUTE, START } from '../workload/dataset.js';
import type { Totals } from '../workload/digest.js';
import { Fleet } from '../workload/fleet.js';
import { importSediment } from './shipped.js';
import { totalsOf } from './totals.js';

export interface ChurnInput {
  readonly directory: string;
  readonly series: number;
  readonly churn: number;
  readonly hours: number;
  readonly intervalMs: number;
  readonly selector: string;
}

/** The state at the end of one simulated hour. */
export interface ChurnHour {
  readonly querySeconds: number;
  readonly residentBytes: number;
  /** Of the query, which covers that hour. */
  readonly totals: Totals;
}

const GENERATION_MS = 15 * MINUTE;
const SAMPLES_PER_COMMIT = 10_000;
const QUERIES = 31;

export async function run(input: ChurnInput): Promise<{ hours: ChurnHour[]; samples: number }> {
  const { open } = await importSediment();
  const { series, churn, intervalMs } = input;
  const db = await open(input.directory, { autoCompact: false });
  const refs = new Array<number | undefined>(series);
  const hours: ChurnHour[] = [];
  for (let generation = 0; hours.length < input.hours; generation++) {
    const fleet = new Fleet({ series, intervalMs, churn, generation });
    const endMs = (generation + 1) * GENERATION_MS;
    // A live ref would win over the labels of the series that replaces it.
    refs.fill(undefined);
    for (let ms = endMs - GENERATION_MS; ms < endMs; ms += intervalMs) {
      appendScrape(db, fleet, ms / intervalMs, refs);
    }
    // Simulated time outruns the background, which in real time would long have finished.
    await db.compact();
    if (endMs % HOUR === 0) hours.push(measureHour(db, input.selector, START + endMs));
  }
  const { samples } = db.stats();
  await db.close();
  return { hours, samples };
}

function appendScrape(
  db: Database,
  fleet: Fleet,
  scrape: number,
  refs: (number | undefined)[],
): void {
  const appender = db.appender();
  for (let series = 0; series < fleet.series; series++) {
    const time = fleet.time(series, scrape);
    const value = fleet.value(series, scrape);
    refs[series] = appender.append(fleet.labels(series), time, value, refs[series]);
    if ((series + 1) % SAMPLES_PER_COMMIT === 0) appender.commit();
  }
  appender.commit();
}

function measureHour(db: Database, selector: string, maxTime: number): ChurnHour {
  const residentBytes = process.memoryUsage.rss();
  const range = { minTime: maxTime - HOUR, maxTime };
  const totals = totalsOf(db, selector, range);
  const seconds = Array.from({ length: QUERIES }, () => {
    const startMs = performance.now();
    totalsOf(db, selector, range);
    return (performance.now() - startMs) / 1000;
  });
  return { querySeconds: median(seconds), residentBytes, totals };
}
