import {
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { TsdbError } from '@sediment-tsdb/bytes';
import { diskFileSystem } from '@sediment-tsdb/fs';
import { temporaryFolder, waitFor, writableCopy } from '@sediment-tsdb/harness';
import { describe, expect, test } from 'vitest';
import {
  contents,
  countSamples,
  DAY,
  flipByte,
  HOUR,
  listening,
  MINUTE,
  openForTest,
  pairs,
  put,
  scrape,
  T0,
} from '../testing/fixtures.js';

const filesOf = (directory) =>
  readdirSync(directory, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));
const filesWith = (directory, text) =>
  filesOf(directory).filter((path) => readFileSync(path).includes(text));

describe('flushing and merging', () => {
  test('the background flushes and merges with no call', async () => {
    const db = await openForTest(temporaryFolder(), { autoCompact: true });
    scrape(db, { to: T0 + DAY });
    await waitFor('a merged block', () => db.stats().blocks.some(({ level }) => level === 3));
    expect(countSamples(db)).toBe(2 * 1440);
  });

  test('a program that only ever opens, writes and closes is compacted too', async () => {
    const directory = temporaryFolder();
    for (let hour = 0; hour < 12; hour += 2) {
      const db = await openForTest(directory, { autoCompact: true });
      scrape(db, { from: T0 + hour * HOUR, to: T0 + (hour + 2) * HOUR });
      await db.close();
    }
    const db = await openForTest(directory);
    expect(db.stats().blocks.map(({ level }) => level)).toEqual([2, 1, 1]);
    expect(db.stats().samples).toBe(2 * 720);
  });

  test('in memory, with one-hour blocks and 14 days of retention, a day is all there', async () => {
    const db = await openForTest(undefined, { blockDuration: '1h', retention: '14d' });
    scrape(db, { to: T0 + DAY });
    await db.compact();
    expect(countSamples(db)).toBe(2 * 1440);
  });

  test('a gap of years makes no empty blocks and takes no steps', async () => {
    const db = await openForTest();
    put(db, T0, 1);
    await db.flush();
    put(db, T0 + 1, 2);
    put(db, Date.now(), 3);
    await db.compact();
    expect(db.stats().compaction.flushes).toBe(2);
    expect(db.stats().blocks).toHaveLength(2);
    expect(countSamples(db)).toBe(3);
  });

  test('an aborted flush loses nothing, and the next one finishes', async () => {
    const db = await openForTest(temporaryFolder());
    scrape(db, { to: T0 + 5 * HOUR });
    const controller = new AbortController();
    const flushing = db.flush({ signal: controller.signal });
    setImmediate(() => controller.abort());
    await expect(flushing).rejects.toMatchObject({ code: 'ABORTED' });
    expect(countSamples(db)).toBe(600);
    const stages = new Set();
    await db.compact({ all: true, onProgress: ({ stage }) => stages.add(stage) });
    expect(stages.size).toBeGreaterThan(0);
    expect(db.stats()).toMatchObject({ samples: 600, head: { series: 0, samples: 0 } });
  });

  test('a block with a missing chunk file is skipped, and the rest is merged', async () => {
    const directory = temporaryFolder();
    const { errors, options } = listening();
    let db = await openForTest(directory);
    scrape(db, { to: T0 + 16 * HOUR });
    await db.flush();
    const [{ ulid }] = db.stats().blocks;
    await db.close();
    rmSync(join(directory, ulid, 'chunks', '000001'));

    db = await openForTest(directory, options);
    const { skipped } = await db.compact();
    expect(skipped).toMatchObject([{ ulid, error: { code: 'CORRUPTION' } }]);
    expect(errors).toHaveLength(1);
    expect(db.stats().blocks.map(({ level }) => level)).toEqual([1, 2, 2, 1, 1]);
    expect(() => countSamples(db)).toThrow(/000001/);
  });

  test('a merge past the limits of the index is skipped once, and its sources stay', async () => {
    const directory = temporaryFolder();
    const { errors, options } = listening();
    const indexLimits = { maxSymbolTableBytes: 400 };
    const db = await openForTest(directory, options, { fs: diskFileSystem, indexLimits });
    for (let block = 0; block < 5; block++) {
      for (const time of [0, 2 * HOUR - 1])
        put(db, T0 + block * 2 * HOUR + time, 1, { id: String(block).repeat(200) });
      await db.flush();
    }
    await db.compact();
    const { skipped } = await db.compact();
    expect(skipped.map(({ error }) => error.code)).toEqual(Array(3).fill('LIMIT_EXCEEDED'));
    expect(errors).toHaveLength(1);
    expect(countSamples(db)).toBe(10);
  });

  test('a crash between a merge and the removal of its parents leaves no duplicates', async () => {
    const directory = temporaryFolder();
    let db = await openForTest(directory);
    scrape(db, { to: T0 + 4 * HOUR });
    await db.flush();
    const withParents = writableCopy(directory);
    await db.compact({ all: true });
    await db.delete('{host="1"}');
    const [{ ulid }] = db.stats().blocks;
    await db.close();
    diskFileSystem.rename(join(directory, ulid), join(withParents, ulid));
    diskFileSystem.makeDirectory(join(withParents, `${ulid}.tmp-for-creation`));

    db = await openForTest(withParents);
    expect(countSamples(db)).toBe(240);
    expect(readdirSync(withParents).filter((name) => name.startsWith('01'))).toEqual([ulid]);
  });

  test('damage to an old segment of an open database is reported, and costs nothing', async () => {
    const directory = temporaryFolder();
    const { errors, options } = listening();
    const db = await openForTest(directory, options, { fs: diskFileSystem, segmentBytes: 4096 });
    scrape(db, { to: T0 + 4 * HOUR });
    flipByte(join(directory, 'wal', '00000000'), 1000);
    await db.compact();
    scrape(db, { from: T0 + 4 * HOUR, to: T0 + 8 * HOUR });
    await db.compact();
    expect(errors).toMatchObject([
      { code: 'CORRUPTION', file: join(directory, 'wal', '00000000') },
    ]);
    expect(db.stats().log.segments).toBe(1);
    await db.close();
    expect(countSamples(await openForTest(directory))).toBe(2 * 480);
  });
});

describe('deletion', () => {
  test('it reaches head, late samples and blocks, and a purge leaves no trace', async () => {
    const directory = temporaryFolder();
    const options = { walCompression: 'none' };
    let db = await openForTest(directory, options);
    const secret = { user: 'secret-name' };
    for (let hour = 0; hour < 6; hour++)
      for (const labels of [secret, {}]) put(db, T0 + hour * HOUR, 1, labels);
    await db.compact();
    put(db, T0 + 1, 1, secret);
    await db.delete('{user="secret-name"}');
    const left = () => Object.keys(contents(db.select()));
    expect(left()).toEqual(['{__name__="m"}']);
    await db.close();

    db = await openForTest(directory, options);
    expect(left()).toEqual(['{__name__="m"}']);
    expect(filesWith(directory, 'secret-name')).not.toEqual([]);
    await db.purge();
    expect(filesWith(directory, 'secret-name')).toEqual([]);
    expect(countSamples(db)).toBe(6);
  });

  test('a sample written after a deletion stays, at whatever time', async () => {
    const directory = temporaryFolder();
    let db = await openForTest(directory);
    for (const time of [0, 1]) put(db, T0 + time, 9);
    await db.delete('m');
    for (const time of [1, 0, 2]) put(db, T0 + time, 1);
    await db.close();
    db = await openForTest(directory);
    await db.compact({ all: true });
    expect(pairs(db, 'm')).toEqual([
      [T0, 1],
      [T0 + 1, 1],
      [T0 + 2, 1],
    ]);
  });

  test('10,000 deletions of nothing write nothing', async () => {
    const db = await openForTest();
    scrape(db, { to: T0 + HOUR });
    db.appender().append({ __name__: 'empty' }, T0, 1);
    await db.delete('load', { maxTime: T0 });
    const before = db.stats();
    for (let i = 0; i < 10_000; i++) await db.delete(i % 2 ? 'empty' : 'load', { maxTime: T0 });
    expect(db.stats()).toEqual(before);
  });

  test('enough tombstones make a block due for a rewrite', async () => {
    const db = await openForTest();
    scrape(db, { to: T0 + 4 * HOUR });
    await db.flush();
    await db.delete('load', { maxTime: T0 + HOUR - 1 });
    await db.compact();
    expect(db.stats().samples).toBe(2 * 180);
  });
});

describe('retention', () => {
  test('whole blocks go once they are older than the retention', async () => {
    const db = await openForTest(undefined, { retention: '6h' });
    scrape(db, { to: T0 + DAY });
    await db.compact();
    expect(pairs(db, 'load')[0][0]).toBe(T0 + 16 * HOUR);
  });

  test('a block dated decades ahead neither ages the others nor hides the log', async () => {
    const [directory, future] = [temporaryFolder(), temporaryFolder()];
    const ahead = await openForTest(future, { maxFuture: Infinity });
    put(ahead, Date.UTC(2098, 0), 1);
    await ahead.flush();
    let db = await openForTest(directory);
    put(db, Date.now() - DAY, 2);
    await db.flush();
    put(db, Date.now(), 3);
    await db.close();
    const [{ ulid }] = ahead.stats().blocks;
    diskFileSystem.rename(join(future, ulid), join(directory, ulid));

    db = await openForTest(directory, { retention: '15d' });
    await db.compact();
    expect(pairs(db, 'm').map(([, value]) => value)).toEqual([2, 3, 1]);
  });

  test('the size limit counts the log and temporary files, and acts before anything is written', async () => {
    const directory = temporaryFolder();
    let db = await openForTest(directory);
    scrape(db, { to: T0 + 8 * HOUR });
    await db.flush();
    scrape(db, { from: T0 + 8 * HOUR, to: T0 + 12 * HOUR });
    const { bytes } = db.stats();
    await db.close();

    let isFull = false;
    const create = (path) => {
      if (isFull) throw new TsdbError('IO', 'no space left on the device', { file: path });
      return diskFileSystem.create(path);
    };
    const fs = Object.assign(Object.create(diskFileSystem), { create });
    db = await openForTest(directory, { retentionSize: bytes + 5000 }, { fs });
    writeFileSync(join(directory, 'left.tmp'), new Uint8Array(5200));
    isFull = true;
    await expect(db.compact()).rejects.toMatchObject({ code: 'IO' });
    expect(db.stats().compaction.expiredBlocks).toBeGreaterThan(0);
    expect(db.stats().blocks.at(-1).maxTime).toBeGreaterThan(T0 + 7 * HOUR);
  });

  test('a query finishes on a block that retention takes, and a refused removal is tried again', async () => {
    const directory = temporaryFolder();
    const { errors, options } = listening();
    let isBusy = true;
    const rename = (from, to) => {
      if (isBusy && to.endsWith('deletion')) throw new TsdbError('IO', 'EBUSY', { file: from });
      diskFileSystem.rename(from, to);
    };
    const fs = Object.assign(Object.create(diskFileSystem), { rename });
    const db = await openForTest(directory, { ...options, retention: '2h' }, { fs });
    scrape(db, { to: T0 + 4 * HOUR + 1 });
    await db.flush();
    const [{ ulid }] = db.stats().blocks;
    const results = db.select();
    await db.compact();
    expect([errors[0].code, existsSync(join(directory, ulid))]).toEqual(['IO', true]);
    isBusy = false;
    await db.compact();
    expect(existsSync(join(directory, ulid))).toBe(false);
    expect(Object.values(contents(results)).flat()).toHaveLength(2 * 241);
  });

  test('a rule hides its series at once, and compaction removes them', async () => {
    const retentionRules = [{ match: '{host="1"}', retention: '2h' }];
    const directory = temporaryFolder();
    let db = await openForTest(directory);
    scrape(db, { to: T0 + 3 * HOUR + 1 });
    await db.flush();
    await db.close();
    db = await openForTest(directory, { retentionRules });
    expect([countSamples(db, '{host="0"}'), countSamples(db, '{host="1"}')]).toEqual([181, 121]);

    scrape(db, { from: T0 + 6 * HOUR, to: T0 + 6 * HOUR + 1, hosts: 1 });
    expect(db.labelValues('host')).toEqual(['0']);
    await db.compact();
    expect(db.stats().samples).toBe(182);
  });

  test('a rule hides exemplars too, and a purge removes them', async () => {
    const directory = temporaryFolder();
    const db = await openForTest(directory, { retentionRules: [{ match: 'm', retention: '1h' }] });
    const app = db.appender();
    for (const timestamp of [T0, T0 + 2 * HOUR]) {
      app.append({ __name__: 'm' }, timestamp, 1);
      app.appendExemplar({ __name__: 'm' }, { timestamp, value: 1 });
    }
    app.commit();
    const times = (each) => each.exemplars()[0].exemplars.map(({ timestamp }) => timestamp);
    expect(times(db)).toEqual([T0 + 2 * HOUR]);
    await db.purge();
    expect(times(await openForTest(directory, { readOnly: true }))).toEqual([T0 + 2 * HOUR]);
  });
});

describe('snapshots', () => {
  test('a snapshot through a symbolic link lands where the link points', async () => {
    const [target, link] = [temporaryFolder(), join(temporaryFolder(), 'backup')];
    symlinkSync(target, link);
    const db = await openForTest(temporaryFolder());
    put(db, T0, 1);
    await db.snapshot(link);
    expect(pairs(await openForTest(target, { readOnly: true }), 'm')).toEqual([[T0, 1]]);
  });

  test('a snapshot links blocks and has the head, while writes go on', async () => {
    const [directory, target] = [temporaryFolder(), join(temporaryFolder(), 'new', 'backup')];
    const db = await openForTest(directory);
    scrape(db, { to: T0 + 5 * HOUR, hosts: 600, step: 10 * MINUTE });
    await db.compact();
    put(db, T0, 1);
    await db.delete('{host="7"}');

    let time = T0 + 5 * HOUR;
    const writer = setInterval(() => scrape(db, { from: time, to: ++time, hosts: 600 }), 1);
    await db.snapshot(target).finally(() => clearInterval(writer));
    const copy = await openForTest(target, { readOnly: true });
    const range = { maxTime: [...copy.latest('{host="0"}')][0].timestamp };
    expect(time).toBeGreaterThan(range.maxTime);
    expect(contents(copy.select())).toEqual(contents(db.select('{}', range)));
    expect(statSync(join(target, db.stats().blocks[0].ulid, 'index')).nlink).toBe(2);
    await expect(db.snapshot(target)).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
  });

  test('a database in memory is saved to the disk', async () => {
    const target = temporaryFolder();
    const db = await openForTest();
    scrape(db, { to: T0 + 5 * HOUR });
    await db.compact();
    await db.snapshot(target);
    expect(contents((await openForTest(target)).select())).toEqual(contents(db.select()));
  });
});
