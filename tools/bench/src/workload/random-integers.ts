import { count, type Dataset, noise, START } from './dataset.js';

const METRICS = 16;
const NODES = 5;
const INTERVAL_MS = 15_000;

/** The kind of data for which mandodb gives its size: six labels, and integers from 0 to 59. */
export function randomIntegers(series: number): Dataset {
  const labels = (number: number): Record<string, string> => ({
    __name__: `host_metric_${number % METRICS}`,
    bar: '11111111-2222-4333-8444-555555555555',
    dc: String(Math.floor(number / METRICS / NODES)),
    foo: '22222222-3333-4444-8555-666666666666',
    node: `vm${Math.floor(number / METRICS) % NODES}`,
    zoo: '33333333-4444-4555-8666-777777777777',
  });
  return {
    series,
    labels,
    time: (_, scrape) => START + scrape * INTERVAL_MS,
    value: (number, scrape) => Math.floor(60 * noise(number, scrape)),
    inLabelOrder() {
      const keys = count(series, (number) => Object.values(labels(number)).join('\0'));
      return count(series, Number).sort((a, b) => (keys[a] < keys[b] ? -1 : 1));
    },
  };
}
