import { setImmediate } from 'node:timers/promises';
import type { Appender, Labels } from '@sediment-tsdb/db';
import type { Measurement } from '../results.js';
import { count } from '../workload/dataset.js';
import { PROMTOOL_ROUND, promtoolDataset } from '../workload/promtool-dataset.js';
import { importSediment } from './shipped.js';
import { Stopwatch } from './stopwatch.js';

const SERIES_PER_SHARD = 1000;

/** Makes the same appends and commits as `promtool tsdb bench write`, with the same settings. */
export async function run(input: {
  directory: string;
  series: number;
  scrapes: number;
}): Promise<Measurement> {
  const { open } = await importSediment();
  const dataset = promtoolDataset(input.series);
  const labels = count(input.series, (series) => dataset.labels(series));
  const shards = count(Math.ceil(input.series / SERIES_PER_SHARD), (shard) =>
    labels.slice(shard * SERIES_PER_SHARD, (shard + 1) * SERIES_PER_SHARD),
  );
  const times = count(input.scrapes, (scrape) => dataset.time(0, scrape));
  const values = count(PROMTOOL_ROUND, (scrape) => dataset.value(0, scrape));

  const db = await open(input.directory, { walCompression: 'none', autoCompact: false });
  const stopwatch = new Stopwatch();
  await stopwatch.time(async () => {
    for (let first = 0; first < input.scrapes; first += PROMTOOL_ROUND) {
      for (const shard of shards) {
        appendRound(db.appender(), shard, times.slice(first, first + PROMTOOL_ROUND), values);
        // The timer that syncs the log must get its turn, as it would in a service.
        await setImmediate();
      }
    }
  });
  await db.close();
  return stopwatch.read();
}

/** Like promtool, it finds the refs anew in each round. */
function appendRound(appender: Appender, shard: Labels[], times: number[], values: number[]): void {
  const refs = new Float64Array(shard.length);
  for (let i = 0; i < shard.length; i++) refs[i] = appender.append(shard[i], times[0], values[0]);
  appender.commit();
  for (let scrape = 1; scrape < times.length; scrape++) {
    const time = times[scrape];
    const value = values[scrape];
    for (let i = 0; i < shard.length; i++) appender.append(shard[i], time, value, refs[i]);
    appender.commit();
  }
}
