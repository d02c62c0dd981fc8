import { join } from 'node:path';
import { diskFileSystem, treeSize } from '@sediment-tsdb/fs';
import { corpusPath, expectedDumps, hasCorpus, seededRandom } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { listSeries } from '../block-lists.js';
import { listRecords } from '../log/describe-log.js';
import {
  damageList,
  directoryOf,
  flipByte,
  MINUTE,
  sum,
  threeSeries,
} from '../testing/directories.js';
import { type DiskUse, diskUse } from './disk-use.js';

function accounted({ values, others, rest }: DiskUse): number {
  return sum([...values, others, ...rest], ({ bytes }) => bytes);
}

test('noise is charged in chunks, long labels in the index, and recent samples in the head', async () => {
  const random = seededRandom(1);
  const { directory } = await directoryOf(async (db) => {
    for (let timestamp = 0; timestamp < 100 * MINUTE; timestamp += 6000) {
      db.insert([
        { metric: 'noisy', timestamp, value: random() },
        { metric: 'wordy', labels: { query: 'x'.repeat(1000) }, timestamp, value: 1 },
      ]);
    }
    await db.flush();
    db.insert([{ metric: 'recent', timestamp: 200 * MINUTE, value: 1 }]);
  });
  const [noisy, wordy, recent] = (await diskUse(directory)).values;
  expect([noisy.value, wordy.value, recent.value]).toEqual(['noisy', 'wordy', 'recent']);
  expect(noisy.chunkBytes).toBeGreaterThan(4000);
  expect(noisy.indexBytes).toBeLessThan(500);
  expect(wordy.indexBytes).toBeGreaterThan(2000);
  expect(recent).toMatchObject({ chunkBytes: 0, indexBytes: 0, series: 1 });
  expect(recent.headBytes).toBeGreaterThan(0);
});

test('by a label, the series that lack it are under the empty value', async () => {
  const block = await threeSeries();
  const { values, labelNames } = await diskUse(block, { by: 'job' });
  const [{ chunks }] = listSeries(block, { match: 'load' });
  expect(labelNames).toEqual(['__name__', 'job']);
  expect(values.map(({ value }) => value).sort()).toEqual(['', 'a', 'b']);
  expect(values.find(({ value }) => value === '')).toMatchObject({
    series: 1,
    samples: 100,
    chunkBytes: chunks[0].bytes,
  });
});

test('damaged bytes are reported, and stay in the total', async () => {
  const block = await threeSeries();
  flipByte(join(block, 'chunks', '000001'), 20);
  const damage = damageList();
  const use = await diskUse(block, damage);
  expect(damage.found).toHaveLength(1);
  expect(sum(use.values, ({ samples }) => samples)).toBe(200);
  expect(accounted(use)).toBe(treeSize(diskFileSystem, block));
});

test('a wrong path, a wrong limit and a cancellation are errors', async () => {
  const block = await threeSeries();
  await expect(diskUse(join(block, 'index'))).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  await expect(diskUse(block, { limit: -1 })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  await expect(diskUse(block, { signal: AbortSignal.abort() })).rejects.toMatchObject({
    code: 'ABORTED',
  });
});

test.skipIf(!hasCorpus()).each(expectedDumps())(
  'every byte of $directory is counted once',
  async ({ directory }) => {
    const path = corpusPath('dirs', directory);
    const use = await diskUse(path, { limit: 3 });
    expect(use.totalBytes).toBe(treeSize(diskFileSystem, path));
    expect(accounted(use)).toBe(use.totalBytes);
  },
);

test.skipIf(!hasCorpus())('a series that the log has under two refs counts once', async () => {
  const directory = corpusPath('dirs', 'promscale-2.34');
  const logged = [...listRecords(join(directory, 'wal'), { decode: true })]
    .flatMap(({ type, entries = [] }) => (type === 'series' ? entries : []))
    .map(({ labels }) => JSON.stringify(labels));
  expect([logged.length, new Set(logged).size]).toEqual([483, 459]);
  expect((await diskUse(directory, { by: 'job' })).values).toMatchObject([{ series: 459 }]);
});
