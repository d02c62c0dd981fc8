import { aggregate } from '@sediment-tsdb/analytics';
import { temporaryFolder } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { open } from './index.js';

const HOUR = 3_600_000;

test('roll-ups are made by the option, and served and deleted without it', async () => {
  const directory = temporaryFolder();
  let db = await open(directory, { retention: '4h', rollups: [{ step: '1h' }] });
  for (let time = 0; time < 24 * HOUR; time += 60_000)
    db.insert({ metric: 'm', timestamp: time, value: 1 });
  await db.compact();
  await db.close();

  db = await open(directory);
  const counts = () =>
    [...aggregate(db, 'm', { operation: 'count', step: '1d' })].map(({ values }) => values[0]);
  expect([...db.select('m')][0].samples().values.length).toBeLessThan(1440);
  expect(db.stats().rollups).toMatchObject([{ step: HOUR }]);
  expect(counts()).toEqual([1440]);
  await db.delete('m');
  expect(counts()).toEqual([]);
  await db.close();
});

test.each([{ rollups: '5m' }, { remoteWrite: 'no url' }, { rollup: [] }, null])(
  'the options %j are refused',
  async (options) => {
    await expect(open(undefined, options)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  },
);
