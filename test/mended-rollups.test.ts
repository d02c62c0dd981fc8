import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { aggregate, OPERATIONS, type RollupTier, rollups } from '@sediment-tsdb/analytics';
import { type Database, openWith } from '@sediment-tsdb/db';
import { temporaryFolder, treeDigest, writableCopy } from '@sediment-tsdb/harness';
import { repair, verify } from '@sediment-tsdb/repair';
import { beforeAll, expect, test } from 'vitest';
import { regionsOf } from '../packages/repair/src/testing/checksums.js';

const MINUTE = 60_000;
const ROLLED_UP = { maxTime: 600 * MINUTE - 1 };
let sound: string;

async function withDatabase<Result>(
  directory: string,
  use: (db: Database) => Result | Promise<Result>,
  tiers: RollupTier[] = [{ step: '1m' }],
): Promise<Result> {
  const options = { retention: '1h', blockDuration: '10h', autoCompact: false };
  const db = (await openWith(directory, options, { extensions: [rollups(tiers)] })) as Database;
  try {
    return await use(db);
  } finally {
    await db.close();
  }
}

/** How many samples each series has in the roll-up. */
function counts(db: Database): Record<string, number> {
  const results = aggregate(db, '{}', { operation: 'count', step: '10h', ...ROLLED_UP });
  return Object.fromEntries([...results].map(({ labels, values }) => [labels.__name__, values[0]]));
}

/** Spoils the chunks at some positions in the first block of `parent`, and gives its folder. */
function spoilChunks(parent: string, from: number, to: number): string {
  const folder = join(parent, readdirSync(parent).sort()[0]);
  const path = join(folder, 'chunks', '000001');
  const bytes = readFileSync(path);
  for (const { start } of regionsOf(path, bytes).slice(from, to)) bytes[start + 1] ^= 1;
  writeFileSync(path, bytes);
  return folder;
}

/** One roll-up of 600 steps, so five chunks a column, and one raw block. */
beforeAll(async () => {
  sound = temporaryFolder();
  await withDatabase(sound, async (db) => {
    for (let minute = 0; minute < 800; minute++) {
      db.insert(
        ['a', 'b'].map((metric) => ({ metric, timestamp: minute * MINUTE, value: minute })),
      );
    }
    await db.flush();
    await db.compact();
    expect(counts(db)).toEqual({ a: 600, b: 600 });
  });
});

test('a repair of raw data leaves the roll-ups alone', async () => {
  const directory = writableCopy(sound);
  spoilChunks(directory, 0, 1);
  expect((await repair(directory, { logToBlocks: true })).losses).toHaveLength(1);
  expect(treeDigest(join(directory, 'rollups'))).toBe(treeDigest(join(sound, 'rollups')));
  expect(await withDatabase(directory, counts)).toEqual({ a: 600, b: 600 });
});

test.each([
  ['one chunk', 6, 7, { a: 480, b: 600 }],
  ['a whole column', 5, 10, { b: 600 }],
])('a roll-up that lost %s serves its other steps, and ages', async (_, from, to, expected) => {
  const directory = writableCopy(sound);
  spoilChunks(join(directory, 'rollups'), from, to);
  expect((await repair(directory)).losses).toMatchObject([{ series: '{__name__="a:first_1m"}' }]);
  expect(await verify(directory)).toMatchObject({ isSound: true });
  await withDatabase(directory, (db) => {
    for (const operation of OPERATIONS) {
      const results = [...aggregate(db, '{}', { operation, step: '2m', ...ROLLED_UP })];
      expect(results.map(({ values }) => 2 * values.length)).toEqual(Object.values(expected));
    }
  });
  await withDatabase(
    directory,
    async (db) => {
      db.insert({ metric: 'b', timestamp: 2000 * MINUTE, value: 1 });
      await db.flush();
      await db.compact();
      expect(db.stats()).toMatchObject({ rollups: [{ step: 60 * MINUTE }] });
      expect(counts(db)).toEqual(expected);
    },
    [{ step: '1m', retention: '2h' }, { step: '1h' }],
  );
});

test('nothing counts twice if a crash leaves the damaged roll-up beside the mended one', async () => {
  const directory = writableCopy(sound);
  spoilChunks(join(directory, 'rollups'), 6, 7);
  const { originals = '' } = await repair(directory);
  cpSync(join(originals, 'rollups'), join(directory, 'rollups'), { recursive: true });
  expect(await withDatabase(directory, counts)).toEqual({ a: 480, b: 600 });
});
