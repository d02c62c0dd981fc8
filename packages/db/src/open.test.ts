import {
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  truncateSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { diskFileSystem } from '@sediment-tsdb/fs';
import { temporaryFolder, treeDigest, writableCopy } from '@sediment-tsdb/harness';
import { LogWriter } from '@sediment-tsdb/wal';
import { describe, expect, test } from 'vitest';
import { open, TsdbError } from './index.js';
import {
  codeOf,
  contents,
  countSamples,
  flipByte,
  HOUR,
  listening,
  MINUTE,
  openForTest,
  pairs,
  put,
  scrape,
  T0,
} from './testing/fixtures.js';

async function failure(promise) {
  const error = await promise.then(
    () => undefined,
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(TsdbError);
  return `${error.code}: ${error.message}`;
}

/** A closed directory with a block, a checkpoint, several segments and three chunks_head files. */
async function usedDirectory() {
  const directory = temporaryFolder();
  let expected: unknown;
  for (const [from, to] of [
    [0, 200],
    [200, 280],
    [280, 360],
  ]) {
    const db = await openForTest(directory);
    scrape(db, { from: T0 + from * MINUTE, to: T0 + to * MINUTE, step: 15_000 });
    if (from === 0) await db.compact();
    expected = contents(db.select());
    await db.close();
  }
  return { directory, expected };
}

describe('what is refused', () => {
  test.each([null, { signal: new AbortController() }, { onProgress: 5 }, { abort: true }])(
    'the options %j of a long call, though close lets go of the directory all the same',
    async (options) => {
      const directory = temporaryFolder();
      const refusal = { code: 'INVALID_ARGUMENT' };
      await expect(open(directory, options)).rejects.toMatchObject(refusal);
      const db = await openForTest(directory);
      for (const time of [T0, T0 - 1]) put(db, time, 1);
      for (const call of ['flush', 'compact', 'purge', 'close']) {
        await expect(db[call](options)).rejects.toMatchObject(refusal);
      }
      expect((await openForTest(directory)).stats()).toMatchObject({
        samples: 2,
        head: { lateSamples: 0 },
      });
    },
  );

  test.each([
    [{ retension: '1d' }, /"retension" is an unknown option/],
    [{ retention: '15 days' }, /retention: .*not a duration/],
    [{ retentionSize: 'lots' }, /retentionSize is "lots"/],
    [{ walCompression: 'gzip' }, /"snappy" or "none" or "zstd"/],
    [{ blockDuration: 0 }, /blockDuration/],
    [{ readOnly: 'yes' }, /readOnly/],
    [{ logger: {} }, /logger/],
    [
      { retention: '1d', retentionRules: [{ match: 'a', retention: '2d' }] },
      /within the retention/,
    ],
    [null, /an object/],
  ])('the options %j', async (options, message) => {
    const directory = join(temporaryFolder(), 'data');
    expect(await failure(open(directory, options))).toMatch(
      new RegExp(`^INVALID_ARGUMENT.*${message.source}`),
    );
    expect(statSync(directory, { throwIfNoEntry: false })).toBeUndefined();
  });

  test('a wrong path', async () => {
    const folder = temporaryFolder();
    writeFileSync(join(folder, 'notes.txt'), '');
    expect(await failure(open(join(folder, 'missing'), { readOnly: true }))).toMatch(
      /^IO.*missing/,
    );
    expect(await failure(open(join(folder, 'notes.txt')))).toMatch(/^IO.*notes\.txt/);
    expect(await failure(open(folder, { readOnly: true }))).toMatch(/no block and no log/);
    expect(await failure(open({ retention: '1d' }))).toMatch(/must be a path/);
  });

  test.each(['heads.db', 'flock.lock', 'influxd.bolt'])(
    "another engine's directory, by its %s",
    async (name) => {
      const folder = temporaryFolder();
      writeFileSync(join(folder, name), '');
      expect(await failure(open(folder))).toContain(`UNSUPPORTED_FORMAT: ${join(folder, name)}`);
      expect(readdirSync(folder)).toEqual([name]);
    },
  );

  test('a second writer, until the first closes', async () => {
    const directory = temporaryFolder();
    const first = await openForTest(directory);
    expect(await failure(open(directory))).toMatch(/^LOCKED/);
    await first.close();
    expect(codeOf(() => first.select())).toBe('CLOSED');
    expect(countSamples(await openForTest(directory))).toBe(0);
  });
});

describe('read-only', () => {
  test('it changes no byte, refuses writes, and can open one block', async () => {
    const { directory, expected } = await usedDirectory();
    rmSync(join(directory, 'chunks_head'), { recursive: true });
    const digest = treeDigest(directory);
    const db = await openForTest(directory, { readOnly: true });
    expect(contents(db.select())).toEqual(expected);
    expect(codeOf(() => put(db, T0, 1))).toBe('READ_ONLY');
    expect(await failure(db.compact())).toMatch(/^READ_ONLY/);

    const block = join(directory, db.stats().blocks[0].ulid);
    expect(countSamples(await openForTest(block, { readOnly: true }))).toBe(2 * 480);
    expect(await failure(open(block))).toMatch(/one block/);
    await db.close();
    expect(treeDigest(directory)).toBe(digest);
  });

  test('beside a writer that flushes and merges, it always sees an unbroken history', async () => {
    const directory = temporaryFolder();
    const db = await openForTest(directory);
    scrape(db, { to: T0 + HOUR });
    let isWriting = true;
    const writing = (async () => {
      for (let hour = 1; hour < 40; hour += 3) {
        scrape(db, { from: T0 + hour * HOUR, to: T0 + (hour + 3) * HOUR });
        await db.compact();
      }
      isWriting = false;
    })();
    while (isWriting) {
      const reader = await open(directory, { readOnly: true });
      const values = pairs(reader, '{host="1"}').map(([, value]) => value);
      await reader.close();
      expect(values.length).toBeGreaterThanOrEqual(60);
      expect(values.every((value, i) => value === i)).toBe(true);
      await new Promise(setImmediate);
    }
    await writing;
  });
});

describe('damage', () => {
  const inChunksHead = (action) => (directory) => {
    const folder = join(directory, 'chunks_head');
    const paths = readdirSync(folder).map((name) => join(folder, name));
    expect(paths).toHaveLength(3);
    action(paths);
  };

  test.each([
    ['empty', inChunksHead((paths) => truncateSync(paths[2], 0))],
    ['three bytes', inChunksHead((paths) => truncateSync(paths[1], 3))],
    ['only a header', inChunksHead((paths) => truncateSync(paths[1], 8))],
    ['all zeros', inChunksHead((paths) => writeFileSync(paths[0], new Uint8Array(4096)))],
    ['out of sequence', inChunksHead((paths) => renameSync(paths[0], `${paths[2]}9`))],
    ['missing from the middle', inChunksHead((paths) => rmSync(paths[1]))],
    ['changed in one byte', inChunksHead((paths) => flipByte(paths[1], 60))],
  ])('a chunks_head file that is %s is rebuilt from the log', async (_, damage) => {
    const { directory, expected } = await usedDirectory();
    damage(directory);
    for (const count of [1, 0]) {
      const { warnings, options } = listening();
      const db = await openForTest(directory, options);
      expect(contents(db.select())).toEqual(expected);
      expect(warnings).toHaveLength(count);
      await db.close();
    }
  });

  test('a sound chunks_head is reused as it is', async () => {
    const { directory } = await usedDirectory();
    const digest = treeDigest(join(directory, 'chunks_head'));
    await (await openForTest(directory)).close();
    expect(treeDigest(join(directory, 'chunks_head'))).toBe(digest);
  });

  test('the last segment cut at any byte keeps its whole commits, and is mended once', async () => {
    const source = temporaryFolder();
    const db = await openForTest(source);
    const ends = [0, 1, 2].map((i) => {
      put(db, T0 + i, i);
      return statSync(join(source, 'wal', '00000000')).size;
    });
    await db.close();
    for (let size = 0; size <= ends[2]; size++) {
      const directory = writableCopy(source);
      truncateSync(join(directory, 'wal', '00000000'), size);
      if (size % 2) truncateSync(join(directory, 'wal', '00000000'), 4096);
      const mended = await openForTest(directory);
      const kept = countSamples(mended);
      expect(kept).toBeGreaterThanOrEqual(ends.filter((end) => end <= size).length);
      put(mended, T0 + 9, 9);
      await mended.close();
      const { warnings, options } = listening();
      const again = await openForTest(directory, options);
      expect([countSamples(again), warnings]).toEqual([kept + 1, []]);
      await again.close();
    }
  });

  test('a flipped byte in a checkpoint names its file, and no segment is deleted', async () => {
    const { directory } = await usedDirectory();
    const file = join(directory, 'wal', 'checkpoint.00000000', '00000000');
    flipByte(file, 200);
    const digest = treeDigest(directory);
    expect(await failure(open(directory))).toMatch(
      new RegExp(`^CORRUPTION: ${file}, offset.*repair`),
    );
    expect(treeDigest(directory)).toBe(digest);
  });

  test('a missing segment is named', async () => {
    const { directory } = await usedDirectory();
    await (await openForTest(directory)).close();
    rmSync(join(directory, 'wal', '00000002'));
    expect(await failure(open(directory))).toMatch(/^CORRUPTION.*00000002/);
  });

  test('an unknown record type is named, and stays', async () => {
    const { directory } = await usedDirectory();
    const writer = new LogWriter(diskFileSystem, join(directory, 'wal'), { compression: 'none' });
    writer.append([Uint8Array.of(77, 1, 2, 3)]);
    writer.close();
    const digest = treeDigest(directory);
    expect(await failure(open(directory))).toMatch(/^UNSUPPORTED_FORMAT.*wal.0000000.*77/);
    expect(treeDigest(directory)).toBe(digest);
  });

  test.each([
    ['empty', (path) => truncateSync(path, 0)],
    ['missing', (path) => rmSync(path)],
  ])('a block whose meta.json is %s is left out with a warning, and kept', async (_, damage) => {
    const directory = temporaryFolder();
    let db = await openForTest(directory);
    scrape(db, { to: T0 + 4 * HOUR });
    await db.flush();
    const [{ ulid }] = db.stats().blocks;
    await db.close();
    damage(join(directory, ulid, 'meta.json'));
    const digest = treeDigest(join(directory, ulid));

    const { warnings, options } = listening();
    db = await openForTest(directory, { ...options, retention: '1m' });
    await db.compact({ all: true });
    expect(countSamples(db)).toBe(240);
    expect(warnings).toEqual([expect.stringContaining(ulid)]);
    expect(db.stats().unreadableBlocks).toMatchObject([{ ulid }]);
    expect(treeDigest(join(directory, ulid))).toBe(digest);
  });

  test('a damaged chunk or an unknown index version names its file', async () => {
    const { directory } = await usedDirectory();
    const block = join(directory, readdirSync(directory)[0]);
    flipByte(join(block, 'chunks', '000001'), 20);
    const db = await openForTest(directory);
    expect(() => countSamples(db)).toThrow(/chunks.000001, offset 8: .*checksum/);
    expect(db.labelValues('host')).toEqual(['0', '1']);
    expect([...db.series('load', { maxTime: T0 })]).toHaveLength(2);
    await db.close();

    const index = readFileSync(join(block, 'index'));
    writeFileSync(join(block, 'index'), index.fill(9, 4, 5));
    expect(await failure(open(directory))).toMatch(/^UNSUPPORTED_FORMAT.*index.*9/);
  });
});

describe('replay', () => {
  test.each(['none', 'snappy', 'zstd'])(
    'a log with %s compression replays, with progress',
    async (walCompression) => {
      const directory = temporaryFolder();
      const db = await openForTest(directory, { walCompression });
      scrape(db, { to: T0 + HOUR, hosts: 2000 });
      await db.close();
      const progress = [];
      const again = await openForTest(directory, { onProgress: (step) => progress.push(step) });
      expect(again.stats().samples).toBe(120_000);
      expect(progress[0]).toMatchObject({ stage: 'replay wal' });
    },
  );

  test('a series that goes idle and returns under a new ref loses nothing', async () => {
    const directory = temporaryFolder();
    let db = await openForTest(directory);
    put(db, T0, 1);
    scrape(db, { to: T0 + 4 * HOUR });
    await db.compact();
    expect(db.stats().head.series).toBe(2);
    put(db, T0 + 4 * HOUR, 2);
    scrape(db, { from: T0 + 4 * HOUR, to: T0 + 6 * HOUR });
    await db.compact();
    put(db, T0 + 6 * HOUR, 3);
    await db.close();
    db = await openForTest(directory);
    expect(pairs(db, 'm').map(([, value]) => value)).toEqual([1, 2, 3]);
  });

  test("Prometheus's start-up caches go, since writing would make them wrong", async () => {
    const { directory } = await usedDirectory();
    mkdirSync(join(directory, 'chunk_snapshot.000003.0000032768'));
    await openForTest(directory);
    expect(readdirSync(directory).filter((name) => name.startsWith('chunk_snapshot'))).toEqual([]);
  });
});
