import { closeSync, fsyncSync, openSync, writeFileSync } from 'node:fs';
import { count, type Dataset } from './dataset.js';

/** Writes a dataset as OpenMetrics, which keeps each metric's and each series' lines together. */
export function writeOpenMetrics(path: string, dataset: Dataset, scrapes: number): void {
  const file = openSync(path, 'w');
  for (const series of dataset.inLabelOrder()) {
    const { __name__, ...rest } = dataset.labels(series);
    const pairs = Object.entries(rest).map(([name, value]) => `${name}="${value}"`);
    const prefix = `${__name__}{${pairs.join(',')}}`;
    const line = (scrape: number): string =>
      `${prefix} ${dataset.value(series, scrape)} ${dataset.time(series, scrape) / 1000}\n`;
    writeFileSync(file, count(scrapes, line).join(''));
  }
  writeFileSync(file, '# EOF\n');
  fsyncSync(file);
  closeSync(file);
}
