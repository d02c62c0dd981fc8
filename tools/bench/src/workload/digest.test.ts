import { temporaryFolder } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { writeBlock } from './blocks.js';
import { type Dataset, MINUTE, START } from './dataset.js';
import { checkSame, digestDataset, digestDirectory } from './digest.js';
import { Fleet } from './fleet.js';

const SCRAPES = 20;
const fleet = new Fleet({ series: 250, intervalMs: MINUTE });
const expected = digestDataset(fleet, SCRAPES);

test('a block has the digest of the dataset that it was written from', async () => {
  const directory = temporaryFolder();
  await writeBlock(directory, fleet, { firstScrape: 0, scrapes: SCRAPES, minTime: START });
  const found = await digestDirectory(directory);
  expect(found).toMatchObject({ samples: 250 * SCRAPES, hash: expected.hash });
});

test.each<[string, Partial<Dataset>]>([
  ['one time', { time: (series, i) => fleet.time(series, i) + Number(series === 7 && i === 3) }],
  ['the last bit of the values', { value: (series, i) => fleet.value(series, i) * (1 + 2 ** -52) }],
  ['which series has which samples', { labels: (series) => fleet.labels(series ^ 1) }],
])('a change of %s fails the check', (_, change) => {
  const changed: Dataset = {
    series: fleet.series,
    labels: (series) => fleet.labels(series),
    time: (series, scrape) => fleet.time(series, scrape),
    value: (series, scrape) => fleet.value(series, scrape),
    inLabelOrder: () => fleet.inLabelOrder(),
    ...change,
  };
  const found = digestDataset(changed, SCRAPES);
  expect(() => checkSame('It', found, expected)).toThrow('other samples than expected');
});
