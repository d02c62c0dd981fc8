/** Failures that users of other engines reported, where they span packages or need the real disk. */
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MemoryFileSystem } from '@sediment-tsdb/fs';
import { runProgram, seededRandom, temporaryFolder } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import {
  contents,
  countSamples,
  HOUR,
  MINUTE,
  openForTest,
  pairs,
  put,
  scrape,
  T0,
} from '../packages/db/src/testing/fixtures.js';
import { addOverlappingChunks } from '../packages/repair/src/testing/damages.js';
import { DATA } from '../packages/repair/src/testing/sample-directory.js';
import { FaultyDisk } from '../tools/simulator/src/faulty-disk.js';

test.each([
  ['wal', 1],
  ['wbl', -1],
])('a disk that fills within a long record of %s loses only what threw', async (log, direction) => {
  const random = seededRandom(1);
  for (const share of [0.01, 0.4, 0.99]) {
    const fs = new FaultyDisk(new MemoryFileSystem());
    const db = await openForTest(DATA, { walCompression: 'none' }, { fs });
    const commit = (step: number): void => {
      const app = db.appender();
      for (let i = 0; i < 8000; i++) {
        app.append({ __name__: 'm', id: String(i % 4) }, T0 + direction * (step * 8000 + i), step);
      }
      app.append({ __name__: 'born', step: String(step) }, T0, random());
      app.commit();
    };
    commit(0);
    fs.intercept = ({ name, path }) =>
      name === 'write' && path.includes(log) ? { code: 'ENOSPC', share } : undefined;
    for (const step of [1, 2]) expect(() => commit(step)).toThrow(/ENOSPC/);
    fs.intercept = () => undefined;
    commit(3);

    const reopened = await openForTest(DATA, {}, { fs: fs.memory.clone() });
    for (const each of [db, reopened]) {
      expect(new Set(pairs(each, 'm').map(([, step]) => step))).toEqual(new Set([0, 3]));
      expect(countSamples(each)).toBe(2 * 8001);
      expect(each.labelValues('step')).toEqual(['0', '3']);
    }
  }
});

test('a reader on the real disk outlasts the removal of every file that it opened', async () => {
  const directory = temporaryFolder();
  const writer = await openForTest(directory);
  scrape(writer, { to: T0 + 7 * HOUR, step: MINUTE / 4 });
  await writer.compact();
  put(writer, T0, 1);
  const expected = contents(writer.select());
  const reader = await openForTest(directory, { readOnly: true });
  await writer.delete('{}');
  await writer.purge();
  expect(writer.stats()).toMatchObject({ blocks: [], head: { bytes: 0 } });
  expect(contents(reader.select())).toEqual(expected);
});

test('a lock file that names a live process keeps nobody out', async () => {
  const directory = temporaryFolder();
  writeFileSync(join(directory, 'lock'), `${process.pid}\n`);
  const db = await openForTest(directory);
  put(db, T0, 1);
  expect(countSamples(db)).toBe(1);
});

test('a block with overlapping chunks holds up no compaction, and loses no time', async () => {
  const fs = new MemoryFileSystem();
  addOverlappingChunks(fs, T0);
  const db = await openForTest(DATA, {}, { fs });
  const expected = [0, 10, 20, 30, 40, 50, 60].map((time) => [T0 + time, time === 30 ? 7 : time]);
  expect(pairs(db, 'twice')).toEqual(expected);
  scrape(db, { from: T0 + 2 * HOUR, to: T0 + 16 * HOUR });
  expect(await db.compact()).toEqual({ skipped: [] });
  expect(db.stats().blocks[0]).toMatchObject({ minTime: T0, level: 2 });
  expect(pairs(db, 'twice')).toEqual(expected);
});

test('a series that returns as a late sample after a checkpoint survives a kill', async () => {
  const fs = new MemoryFileSystem();
  const db = await openForTest(DATA, {}, { fs });
  put(db, T0, 1);
  scrape(db, { to: T0 + 4 * HOUR });
  await db.compact();
  put(db, T0 + 1, 2);
  put(db, T0 + 4 * HOUR, 3);
  const revived = await openForTest(DATA, {}, { fs: fs.clone() });
  await revived.compact();
  expect(pairs(revived, 'm').map(([, value]) => value)).toEqual([1, 2, 3]);
});

test('a deleted late sample never returns, and compaction alone drops its labels', async () => {
  const fs = new MemoryFileSystem();
  const db = await openForTest(DATA, {}, { fs });
  scrape(db, { to: T0 + 4 * HOUR });
  await db.compact();
  put(db, T0 + 1, 1, { user: 'gone' });
  await db.delete('{user="gone"}');
  const beforeFlush = fs.crash(() => 0);
  await db.flush();
  for (const disk of [beforeFlush, fs.crash(() => 0)]) {
    const reopened = await openForTest(DATA, {}, { fs: disk });
    expect(pairs(reopened, 'm')).toEqual([]);
    await reopened.compact();
    expect(reopened.labelValues('user')).toEqual([]);
    expect(reopened.stats().samples).toBe(2 * 240);
  }
});

test('10,000 deletions leave memory flat, whether or not they find anything', () => {
  const script = `
    const { open } = await import('@sediment-tsdb/db');
    const db = await open();
    for (let time = 0; time < 12_000; time++) db.insert({ metric: 'm', timestamp: time, value: 1 });
    const sizes = [];
    for (let i = 0; i <= 11_000; i++) {
      await db.delete(i % 2 ? 'm' : '{id=~"none-' + i + '.*"}', { minTime: i - 1, maxTime: i });
      if (i % 10_000 !== 1000) continue;
      gc();
      sizes.push(process.memoryUsage().heapUsed);
    }
    console.log(JSON.stringify([sizes[1] - sizes[0], db.select().next().value.samples().values.length]));
  `;
  const flags = ['--expose-gc', '--input-type=module'];
  const [growth, left] = JSON.parse(runProgram(process.execPath, [...flags, '-e', script]).stdout);
  expect(left).toBe(1000);
  expect(growth).toBeLessThan(2 ** 20);
});

test('the size limit counts chunks_head and the late log', async () => {
  for (const folder of ['chunks_head', 'wbl']) {
    const directory = temporaryFolder();
    const db = await openForTest(directory, { retentionSize: '64KB' });
    scrape(db, { to: T0 + 4 * HOUR });
    await db.flush();
    await db.compact();
    expect(db.stats().blocks).toHaveLength(2);
    mkdirSync(join(directory, folder), { recursive: true });
    writeFileSync(join(directory, folder, 'ballast'), new Uint8Array(64 * 1024));
    await db.compact();
    expect(db.stats().blocks).toEqual([]);
  }
});
