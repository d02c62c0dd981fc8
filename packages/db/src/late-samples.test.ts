import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { MemoryFileSystem } from '@sediment-tsdb/fs';
import {
  hasPeer,
  promtoolDump,
  seededRandom,
  temporaryFolder,
  writableCopy,
} from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import {
  contents,
  countSamples,
  DAY,
  HOUR,
  MINUTE,
  openForTest,
  pairs,
  put,
  scrape,
  T0,
} from './testing/fixtures.js';

test('a late sample is visible at once, after a kill, and after compaction', async () => {
  const fs = new MemoryFileSystem();
  const db = await openForTest('/data', {}, { fs });
  const expected = [
    [T0 - DAY, 1],
    [T0 - 1, 2],
    [T0, 3],
  ];
  for (const [time, value] of expected.toReversed()) put(db, time, value);
  expect(pairs(db, 'm')).toEqual(expected);
  const revived = await openForTest('/data', {}, { fs: fs.clone() });
  expect(revived.stats().head.lateSamples).toBe(2);
  expect(pairs(revived, 'm')).toEqual(expected);
  await revived.compact({ all: true });
  expect(pairs(revived, 'm')).toEqual(expected);
});

test.each([[[1, 5, 3]], [[5, 3, 1]], [[3, 1, 5]]])(
  'of %j at one time the greatest survives',
  async (values) => {
    const directory = temporaryFolder();
    let db = await openForTest(directory);
    put(db, T0, values[0]);
    put(db, T0 + 1, 0);
    put(db, T0, values[1]);
    await db.flush();
    put(db, T0, values[2]);
    const survivor = () => pairs(db, 'm', { maxTime: T0 });
    expect(survivor()).toEqual([[T0, 5]]);
    await db.close();
    db = await openForTest(directory);
    expect(survivor()).toEqual([[T0, 5]]);
    await db.compact();
    expect(db.stats().blocks).toHaveLength(1);
    expect(survivor()).toEqual([[T0, 5]]);
  },
);

test('a month in random order spills to chunks_head and comes back whole', async () => {
  const directory = temporaryFolder();
  const db = await openForTest(directory);
  const [hosts, steps] = [14, 30 * 24 * 60];
  const labels = Array.from({ length: hosts }, (_, host) => ({
    __name__: 'm',
    host: String(host),
  }));
  const order = seededRandom(1).shuffle(Array.from({ length: hosts * steps }, (_, i) => i));
  const app = db.appender();
  let early: IterableIterator<unknown> | undefined;
  order.forEach((i, done) => {
    const step = Math.floor(i / hosts);
    app.append(labels[i % hosts], T0 + step * MINUTE, step);
    if (done % 1000 === 999) app.commit();
    if (done === 999) early = db.select();
  });
  app.commit();
  expect(Object.values(contents(early)).flat()).toHaveLength(1000);
  expect(db.stats().head.bytes).toBeGreaterThan(0);

  const isWhole = (each) =>
    [...each.select()].map((series) => {
      const { timestamps, values } = series.samples();
      return (
        values.length === steps &&
        values.every((v, i) => v === i && timestamps[i] === T0 + i * MINUTE)
      );
    });
  const allWhole = labels.map(() => true);
  expect(isWhole(db)).toEqual(allWhole);
  expect(isWhole(await openForTest(writableCopy(directory)))).toEqual(allWhole);
  await db.compact();
  expect(isWhole(db)).toEqual(allWhole);
  expect(db.stats().blocks.length).toBeLessThan(20);
});

test('a month series by series, with background work going on, ends without overlaps', async () => {
  const db = await openForTest(undefined, { autoCompact: true });
  for (let metric = 0; metric < 4; metric++) {
    scrape(db, { to: T0 + 30 * DAY, step: 10 * MINUTE, hosts: 1, metric: `m${metric}` });
    await db.sync();
    await new Promise(setImmediate);
  }
  await db.flush();
  await db.compact();
  expect(countSamples(db)).toBe(4 * 30 * 144);
  const { blocks } = db.stats();
  expect(blocks.slice(1).every((block, i) => block.minTime >= blocks[i].maxTime)).toBe(true);
});

test('a block of late samples never hides the log, however it is merged', async () => {
  const directory = temporaryFolder();
  const db = await openForTest(directory);
  scrape(db, { to: T0 + 7 * HOUR });
  scrape(db, { from: T0 + 1, to: T0 + 7 * HOUR, step: 30 * MINUTE });
  await db.compact();
  const before = contents(db.select());
  expect(db.stats().head.samples).toBeGreaterThan(0);
  const killed = await openForTest(writableCopy(directory));
  expect(contents(killed.select())).toEqual(before);
});

test('closing leaves late samples in blocks, and their log empty', async () => {
  const directory = temporaryFolder();
  const db = await openForTest(directory);
  put(db, T0, 1);
  put(db, T0 - 1, 2);
  await db.close();
  const { head, blocks } = (await openForTest(directory, { readOnly: true })).stats();
  expect(head.lateSamples).toBe(0);
  expect(blocks.map(({ meta }) => meta.compaction.hints)).toEqual([['from-out-of-order']]);
  expect(readdirSync(join(directory, 'wbl'))).toHaveLength(1);
});

test.skipIf(!hasPeer('promtool')).each([false, true])(
  'after a close promtool sees all that is not deleted, though a late sample falls within a chunk (exemplar: %s)',
  async (hasExemplar) => {
    const directory = temporaryFolder();
    const db = await openForTest(directory);
    scrape(db, { to: T0 + 150 * MINUTE, hosts: 1 });
    await db.delete('load', { maxTime: T0 + 9 * MINUTE });
    scrape(db, { from: T0 + 30 * MINUTE + 1, to: T0 + 31 * MINUTE, hosts: 1 });
    const app = db.appender();
    if (hasExemplar) app.appendExemplar({ __name__: 'm' }, { timestamp: T0, value: 1 });
    app.commit();
    await db.close();
    expect(promtoolDump(directory).trim().split('\n')).toHaveLength(141);
    expect(countSamples(await openForTest(directory))).toBe(141);
  },
);

test.each([
  { autoCompact: false, flushFirst: false, hasExemplar: false },
  { autoCompact: false, flushFirst: false, hasExemplar: true },
  { autoCompact: true, flushFirst: false, hasExemplar: false },
  { autoCompact: true, flushFirst: false, hasExemplar: true },
  { autoCompact: true, flushFirst: true, hasExemplar: false },
])(
  'closing leaves one block, though the newest sample came with a late one: %j',
  async ({ autoCompact, flushFirst, hasExemplar }) => {
    const directory = temporaryFolder();
    let db = await openForTest(directory, { autoCompact });
    const app = db.appender();
    for (const minutes of [
      [0, 10],
      [5, 20],
    ]) {
      for (const minute of minutes) app.append({ __name__: 'm' }, T0 + minute * MINUTE, minute);
      app.commit();
    }
    if (hasExemplar) app.appendExemplar({ __name__: 'm' }, { timestamp: T0, value: 1 });
    app.commit();
    if (flushFirst) await db.flush();
    await db.close();

    db = await openForTest(directory);
    // An in-order block would make Prometheus skip the exemplar.
    expect(db.stats().blocks.map(({ samples, meta }) => [samples, meta.compaction.hints])).toEqual([
      [4, hasExemplar ? ['from-out-of-order'] : undefined],
    ]);
    put(db, T0 + 15 * MINUTE, 15);
    await db.delete('m', { maxTime: T0 });
    const killed = await openForTest(writableCopy(directory));
    expect(pairs(killed, 'm').map(([, value]) => value)).toEqual([5, 10, 15, 20]);
  },
);

test.each([false, true])(
  'compacting all leaves one block when the newest sample came with a late one, flushed before: %s',
  async (isFlushed) => {
    const db = await openForTest();
    const rows = (...minutes) =>
      minutes.map((value) => ({ metric: 'm', timestamp: T0 + value * MINUTE, value }));
    db.insert(rows(0, 10));
    if (isFlushed) await db.flush();
    db.insert(rows(5, 20));
    await db.compact({ all: true });
    expect(db.stats().blocks).toMatchObject([{ samples: 4 }]);
  },
);
