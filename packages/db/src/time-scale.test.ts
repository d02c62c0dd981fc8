import { join } from 'node:path';
import { temporaryFolder } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { open, readPrecision } from './index.js';
import { codeOf, HOUR, openForTest, pairs, put, T0 } from './testing/fixtures.js';

test('seconds are stored as milliseconds, decimals included', async () => {
  const directory = temporaryFolder();
  const db = await openForTest(directory, { precision: 's' });
  for (const time of [1.001, 2, new Date(3000)]) put(db, time, 1);
  expect(codeOf(() => put(db, 4.0005, 1))).toBe('INVALID_ARGUMENT');
  expect(codeOf(() => put(db, T0, 1))).toBe('TOO_FAR_IN_FUTURE');
  expect(pairs(db, 'm', { minTime: 1.001, maxTime: 2 })).toEqual([
    [1.001, 1],
    [2, 1],
  ]);
  await db.close();
  expect(pairs(await openForTest(directory), 'm').map(([time]) => time)).toEqual([
    1001, 2000, 3000,
  ]);
});

test('microseconds stay apart, and durations keep their meaning', async () => {
  const db = await openForTest(undefined, { precision: 'us' });
  const times = [0, 1, 2, 3 * HOUR * 1000].map((offset) => T0 * 1000 + offset);
  for (const time of times) put(db, time, 1);
  await db.flush();
  expect(pairs(db, 'm').map(([time]) => time)).toEqual(times);
  expect(db.stats().blocks).toHaveLength(2);
});

test('nanoseconds are bigints, exact to the microsecond, and nothing finer is taken', async () => {
  const db = await openForTest(undefined, { precision: 'ns' });
  const time = BigInt(T0) * 1_000_000n + 1000n;
  put(db, time, 1);
  for (const bad of [time + 1n, Number(time), 2n ** 62n + 96n + 2n ** 52n * 1000n]) {
    expect(codeOf(() => put(db, bad, 1))).toBe('INVALID_ARGUMENT');
  }
  expect(pairs(db, 'm', { minTime: time - 1n, maxTime: time + 1n })).toEqual([[time, 1]]);
  expect(pairs(db, 'm', { minTime: time + 1n })).toEqual([]);
  expect([...db.latest()][0].timestamp).toBe(time);
});

test('a directory cannot be opened in the wrong unit, and neither can its snapshot', async () => {
  const [fine, plain, copy] = [
    temporaryFolder(),
    temporaryFolder(),
    join(temporaryFolder(), 'copy'),
  ];
  const db = await openForTest(fine, { precision: 'us' });
  await db.snapshot(copy);
  await db.close();
  await (await open(plain)).close();
  expect([fine, plain, copy].map((directory) => readPrecision(directory))).toEqual([
    'us',
    'ms',
    'us',
  ]);
  await expect(open(fine)).rejects.toThrow("precision: 'us'");
  await expect(open(copy, { readOnly: true, precision: 'ns' })).rejects.toThrow("precision: 'us'");
  await expect(open(plain, { precision: 'us' })).rejects.toThrow("precision: 'ms'");
});
