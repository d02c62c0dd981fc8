import type { Labels } from '@sediment-tsdb/db';
import { count, type Dataset } from '../workload/dataset.js';

/** The samples of one commit. They belong to the series from `firstSeries` on. */
export interface ScrapeBatch {
  readonly firstSeries: number;
  readonly labels: readonly Labels[];
  readonly times: readonly number[];
  readonly values: readonly number[];
}

const SAMPLES_PER_COMMIT = 1000;

/** One scrape. The label objects are new each time, as they would be after parsing or building. */
export function* scrapeBatches(dataset: Dataset, scrape: number): Iterable<ScrapeBatch> {
  for (let firstSeries = 0; firstSeries < dataset.series; firstSeries += SAMPLES_PER_COMMIT) {
    const length = Math.min(SAMPLES_PER_COMMIT, dataset.series - firstSeries);
    yield {
      firstSeries,
      labels: count(length, (i) => dataset.labels(firstSeries + i)),
      times: count(length, (i) => dataset.time(firstSeries + i, scrape)),
      values: count(length, (i) => dataset.value(firstSeries + i, scrape)),
    };
  }
}
