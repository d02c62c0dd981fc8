import { open } from '@sediment-tsdb/db';
import type { Dataset } from './dataset.js';
import { type Digest, digestDataset } from './digest.js';
import { Fleet } from './fleet.js';
import type { Fixture, WorkFolder } from './work-folder.js';

export interface HeadShape {
  readonly series: number;
  readonly scrapes: number;
  readonly intervalMs: number;
}

const SAMPLES_PER_COMMIT = 10_000;

/** A directory with a fleet's samples in its log, and no block. */
export function fleetHead(work: WorkFolder, shape: HeadShape): Promise<Fixture<Digest>> {
  const { series, scrapes, intervalMs } = shape;
  return work.fixture(`head-${series}-${scrapes}-${intervalMs}`, async (directory) => {
    const fleet = new Fleet(shape);
    await appendScrapes(directory, fleet, 0, scrapes);
    return digestDataset(fleet, scrapes);
  });
}

export async function appendScrapes(
  directory: string,
  dataset: Dataset,
  firstScrape: number,
  scrapes: number,
): Promise<void> {
  const db = await open(directory, { autoCompact: false });
  const appender = db.appender();
  const refs: number[] = [];
  for (let scrape = firstScrape; scrape < firstScrape + scrapes; scrape++) {
    for (let series = 0; series < dataset.series; series++) {
      const time = dataset.time(series, scrape);
      const value = dataset.value(series, scrape);
      refs[series] = appender.append(dataset.labels(series), time, value, refs[series]);
      if ((series + 1) % SAMPLES_PER_COMMIT === 0) appender.commit();
    }
    appender.commit();
  }
  await db.close();
}
