import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { corpusPath, hasCorpus, temporaryFolder } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { downsample } from './downsample.js';
import { every, openForTest, write } from './testing/databases.js';

const newPath = (): string => join(temporaryFolder(), 'out');

test('each series becomes four, whatever that does to their order', async () => {
  const db = await openForTest();
  const sources = [
    { __name__: 'a' },
    { __name__: 'a0', Zone: 'x' },
    { __name__: 'a0' },
    { id: '1' },
  ];
  for (const labels of sources)
    write(
      db,
      labels,
      every(45_000, 3, (i) => i + 1),
    );
  const out = newPath();
  expect(await downsample(db, out, { step: 90_000 })).toMatchObject({
    series: 4,
    samples: 12,
    steps: 8,
  });

  const copy = await openForTest({ readOnly: true }, out);
  expect([...copy.series()]).toHaveLength(16);
  for (const [column, values] of Object.entries({
    min: [1, 3],
    max: [2, 3],
    sum: [3, 3],
    count: [2, 1],
  })) {
    for (const name of ['a', '']) {
      const [series] = copy.select(`{__name__="${name}:${column}_1m30s"}`);
      expect([...series.samples().timestamps, ...series.samples().values]).toEqual([
        0,
        90_000,
        ...values,
      ]);
    }
  }
});

test('a long range is cut into blocks that do not overlap, and keeps its precision', async () => {
  const db = await openForTest({ precision: 'us' });
  write(
    db,
    'm',
    every(3_600_000_000, 24 * 70, () => 1),
  );
  const out = newPath();
  const { blocks } = await downsample(db, out, { step: '2h' });
  expect(blocks.map(({ minTime }) => minTime / 86_400_000_000)).toEqual([0, 31, 62]);
  const [counts] = (await openForTest({ precision: 'us' }, out)).select('m:count_2h');
  expect([...counts.samples().values]).toEqual(Array(12 * 70).fill(2));
});

test('a dry run, a bad step and an empty selection make no folder', async () => {
  const db = await openForTest();
  write(
    db,
    'm',
    every(1000, 10, () => 1),
  );
  const out = newPath();
  expect(await downsample(db, out, { step: '5s', dryRun: true })).toEqual({
    series: 1,
    samples: 10,
    steps: 2,
    blocks: [],
  });
  await expect(downsample(db, out, { step: '5x' })).rejects.toThrow(/step is "5x"/);
  await expect(downsample(db, out, { step: '5s', match: 'n' })).rejects.toThrow(/matches n has/);
  expect(existsSync(out)).toBe(false);
});

test('a cancelled run leaves no block, and a finished one is not added to', async () => {
  const db = await openForTest();
  write(
    db,
    'm',
    every(1000, 10, () => 1),
  );
  const out = newPath();
  const controller = new AbortController();
  const cancelled = downsample(db, out, {
    step: '5s',
    signal: controller.signal,
    onProgress: ({ stage }) => stage === 'write' && controller.abort(),
  });
  await expect(cancelled).rejects.toMatchObject({ code: 'ABORTED' });
  expect((await downsample(db, out, { step: '5s' })).blocks).toHaveLength(1);
  await expect(downsample(db, out, { step: '5s' })).rejects.toThrow(/new or empty folder/);
});

test.skipIf(!hasCorpus())("the counts of a real server's data add up to its values", async () => {
  const db = await openForTest({ readOnly: true }, corpusPath('dirs', 'tothenew-2.51'));
  const out = newPath();
  const { samples, series } = await downsample(db, out, { step: '1h' });
  const counts = [...(await openForTest({}, out)).select('{__name__=~".*:count_1h"}')];
  expect(counts).toHaveLength(series);
  expect(counts.flatMap((each) => [...each.samples().values]).reduce((a, b) => a + b)).toBe(
    samples,
  );
  expect(samples).toBeGreaterThan(400_000);
});
