import { writeFileSync } from 'node:fs';
import { count, type Dataset } from './dataset.js';
import { Fleet } from './fleet.js';

/** promtool's benchmark works in rounds of this many scrapes, and its values restart with each. */
export const PROMTOOL_ROUND = 100;

const INTERVAL_MS = 30_000;

/** A fleet's labels, with the times and values that `promtool tsdb bench write` fixes. */
export function promtoolDataset(series: number): Dataset {
  const fleet = new Fleet({ series, intervalMs: INTERVAL_MS });
  return {
    series,
    labels(number) {
      const labels = fleet.labels(number);
      // promtool splits its input at every colon.
      return { ...labels, instance: labels.instance.replace(':', '-') };
    },
    time: (_, scrape) => (scrape + 1) * INTERVAL_MS,
    value: (_, scrape) => 123_456_789 + 1000 * ((scrape % PROMTOOL_ROUND) + 1),
    inLabelOrder: () => fleet.inLabelOrder(),
  };
}

/** Writes the file of label sets that promtool's benchmark reads. */
export function writeLabelFile(path: string, dataset: Dataset): void {
  const lines = count(dataset.series, (series) => `${JSON.stringify(dataset.labels(series))}\n`);
  writeFileSync(path, lines.join(''));
}
