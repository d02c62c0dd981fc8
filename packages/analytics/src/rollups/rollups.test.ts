import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Database, Options, Time, TsdbError } from '@sediment-tsdb/db';
import { seededRandom, temporaryFolder, treeDigest } from '@sediment-tsdb/harness';
import { describe, expect, test } from 'vitest';
import { aggregate } from '../aggregate.js';
import { correlate } from '../correlate.js';
import { OPERATIONS } from '../operations.js';
import { every, openForTest, type Point, pointsOf, write } from '../testing/databases.js';
import { thin } from '../thin.js';
import { type RollupStats, rollups } from './rollups.js';
import type { RollupTier } from './tiers.js';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
/** Blocks end in the middle of the steps of both tiers. */
const OPTIONS: Options = { retention: '2h', blockDuration: '37m' };
const TIERS: RollupTier[] = [{ step: '5m', retention: '6h' }, { step: '1h' }];

function openRolling<T extends Time = number>(
  options: Options = {},
  directory?: string,
  tiers = TIERS,
): Promise<Database<T>> {
  // Each block on a real disk costs a dozen syncs.
  const longer = directory === undefined ? {} : { blockDuration: '137m' };
  return openForTest<T>({ ...OPTIONS, ...longer, ...options }, directory, {
    extensions: [rollups(tiers)],
  });
}

/** Twelve hours with a sample of 1 each minute. */
async function fill(db: Database, names = ['m']): Promise<void> {
  for (const name of names)
    write(
      db,
      name,
      every(MINUTE, 720, () => 1),
    );
  await db.compact();
}

function tiersOf(db: Database<Time>): RollupStats[] {
  return (db.stats() as unknown as { rollups: RollupStats[] }).rollups;
}

function hourlyCounts(db: Database, selector = 'm'): number[] {
  const [points = []] = pointsOf(aggregate(db, selector, { operation: 'count', step: '1h' }));
  return points.map(([, count]) => count);
}

const FULL: number[] = Array(12).fill(60);

test('every operation answers as if no sample had expired', async () => {
  const random = seededRandom(5);
  const [rolled, whole] = [await openRolling(), await openForTest()];
  // A suffix changes the order of these.
  const sources = [
    { __name__: 'a' },
    { __name__: 'a', id: '1' },
    { __name__: 'a0' },
    { Zone: 'x' },
  ];
  const counters = sources.map(() => 0);
  for (let hour = 0; hour < 30; hour++) {
    for (const [index, labels] of sources.entries()) {
      const points = every(97_000, 37, () => {
        counters[index] = random.chance(0.05) ? 0 : counters[index] + random.integer(0, 9);
        return counters[index];
      }).map(([time, value]): Point => [(hour - 4) * HOUR + time, value]);
      if (!random.chance(0.1)) for (const db of [rolled, whole]) write(db, labels, points);
    }
    await rolled.compact();
  }
  expect(tiersOf(rolled).map(({ step }) => step)).toEqual([5 * MINUTE, HOUR]);
  expect(rolled.stats().samples).toBeLessThan(whole.stats().samples / 4);
  for (const operation of OPERATIONS) {
    for (const [selector, options] of [
      ['{}', { step: '1h' }],
      [['a0', '{id="1"}', '{__name__=~"a."}'], { step: '3h', by: ['id'] }],
      ['{__name__!="a"}', { step: '10m', minTime: 21 * HOUR }],
      ['a{id=""}', { step: '2h', minTime: 0, maxTime: 8 * HOUR - 1 }],
    ] as const) {
      const [ours, theirs] = [rolled, whole].map((db) => [
        ...aggregate(db, selector, { ...options, operation }),
      ]);
      expect(theirs.length).toBeGreaterThan(0);
      expect(ours).toEqual(theirs);
    }
  }
  const { matches } = await correlate(whole, 'a0', { step: '1h' });
  expect((await correlate(rolled, 'a0')).matches).toEqual(
    matches.map((match) => ({ ...match, correlation: expect.closeTo(match.correlation, 12) })),
  );
});

test('a query picks a step that the range can serve, and refuses one that it cannot', async () => {
  const db = await openRolling();
  await fill(db);
  const stepFrom = (minTime: number) =>
    [...aggregate(db, 'm', { operation: 'max', minTime })][0].step;
  expect([0, 7 * HOUR, 11 * HOUR].map(stepFrom)).toEqual([HOUR, 5 * MINUTE, 5000]);
  expect(() => aggregate(db, 'm', { operation: 'max', step: '1m', minTime: 7 * HOUR })).toThrow(
    /rolled up to 5m. Give a multiple of 5m, or start the range at 1970-01-01T0.* or later/,
  );
});

test('ranges that meet within a rolled-up step share no sample and miss none', async () => {
  const db = await openRolling();
  await fill(db);
  const total = (range: object): number =>
    pointsOf(aggregate(db, 'm', { operation: 'count', step: '1d', ...range }))[0][0][1];
  expect(total({ maxTime: 90 * MINUTE }) + total({ minTime: 90 * MINUTE + 1 })).toBe(720);
});

test('a sample that comes after its neighbours expired counts once, at every stage', async () => {
  const db = await openRolling();
  await fill(db);
  write(db, 'm', [[30 * MINUTE + 1, 99]]);
  for (const stage of [() => undefined, () => db.flush(), () => db.compact()]) {
    await stage();
    expect(hourlyCounts(db).slice(0, 12)).toEqual(FULL.with(0, 61));
    expect(pointsOf(aggregate(db, 'm', { operation: 'last', step: '1h' }))[0][0]).toEqual([0, 1]);
    expect(Math.max(...[...thin(db, 'm', { points: 10 })][0].values)).toBe(99);
  }
  expect([...db.select('m', { maxTime: HOUR })]).toEqual([]);
});

test('samples sent again before they expire, and deleted ones, are not counted', async () => {
  const db = await openRolling();
  write(
    db,
    'm',
    every(MINUTE, 720, () => 1),
  );
  await db.flush();
  await db.delete('m', { minTime: 0, maxTime: 9 * MINUTE });
  write(db, 'm', every(MINUTE, 720, () => 1).slice(100));
  await db.compact();
  expect(tiersOf(db)).toHaveLength(2);
  expect(hourlyCounts(db)).toEqual(FULL.with(0, 50));
});

test('a query that has begun is not disturbed by roll-ups that move', async () => {
  const db = await openRolling();
  await fill(db);
  const results = aggregate(db, 'm', { operation: 'count', step: '1d' });
  write(db, 'm', [
    [30 * HOUR, 1],
    [40 * HOUR, 1],
  ]);
  await db.compact();
  expect(pointsOf(results)).toEqual([[[0, 720]]]);
});

test('the last tier expires too, and a long life leaves few blocks', async () => {
  const db = await openRolling({}, undefined, [{ step: '5m', retention: '4d' }]);
  for (let hour = 0; hour < 24 * 6; hour++) {
    write(db, 'm', [[hour * HOUR, 1]]);
    await db.compact();
  }
  const [{ blocks, minTime }] = tiersOf(db);
  expect(blocks).toBeLessThan(17);
  expect(minTime / HOUR).toBeGreaterThan(48 - 13);
  expect(minTime / HOUR).toBeLessThanOrEqual(48);
});

test('a deletion takes each rolled-up step that it touches, and leaves no trace', async () => {
  const directory = temporaryFolder();
  const db = await openRolling({}, directory);
  await fill(db, ['m', 'secret']);
  await db.delete('m', { minTime: 70 * MINUTE, maxTime: 71 * MINUTE });
  await db.delete('secret');
  expect([hourlyCounts(db), hourlyCounts(db, 'secret')]).toEqual([FULL.slice(1), []]);
  for (const ulid of readdirSync(join(directory, 'rollups'))) {
    expect(readFileSync(join(directory, 'rollups', ulid, 'index'), 'latin1')).not.toContain(
      'secret',
    );
  }
});

test('series under a retention rule get no roll-ups', async () => {
  const db = await openRolling({ retentionRules: [{ match: 'debug', retention: '1h' }] });
  await fill(db, ['m', 'debug']);
  expect(hourlyCounts(db)).toEqual(FULL);
  expect(hourlyCounts(db, 'debug')).toEqual([1, 60]);
});

test('blocks that go for their size are rolled up as well', async () => {
  const db = await openRolling({ retention: undefined, retentionSize: 1 });
  await fill(db);
  expect(db.stats().blocks).toEqual([]);
  expect(hourlyCounts(db)).toEqual(FULL);
});

test('a snapshot of memory has them, and a reader with no tiers sees them and writes nothing', async () => {
  const db = await openRolling();
  await fill(db);
  const copy = join(temporaryFolder(), 'copy');
  await db.snapshot(copy);
  const before = treeDigest(copy);
  expect(hourlyCounts(await openRolling({ readOnly: true }, copy, []))).toEqual(FULL);
  expect(treeDigest(copy)).toBe(before);
});

test.each(['s', 'us', 'ns'] as const)('they work in the precision %s', async (precision) => {
  const db = await openRolling<Time>({ precision });
  db.insert(
    every(MINUTE, 720, (i) => 60 * i).map(([time, value]) => ({
      metric: 'm',
      timestamp: new Date(time),
      value,
    })),
  );
  await db.compact();
  expect(tiersOf(db)).toHaveLength(2);
  const [rate] = aggregate(db, 'm', { operation: 'rate' });
  expect([rate.step, ...rate.values]).toEqual([HOUR, ...Array(12).fill(1)]);
});

describe('if raw blocks outlive their roll-ups', () => {
  /** The directory as a crash between the two steps would leave it. */
  async function interrupted(tiers: RollupTier[]): Promise<string> {
    const [directory, backup] = [temporaryFolder(), temporaryFolder()];
    const db = await openRolling({}, directory, tiers);
    write(
      db,
      'm',
      every(MINUTE, 720, () => 1),
    );
    await db.flush();
    cpSync(directory, backup, { recursive: true });
    await db.compact();
    await db.close();
    cpSync(join(directory, 'rollups'), join(backup, 'rollups'), { recursive: true });
    return backup;
  }

  test.each([true, false])('nothing counts twice, with readOnly %s', async (readOnly) => {
    expect(hourlyCounts(await openRolling({ readOnly }, await interrupted(TIERS)))).toEqual(FULL);
  });

  test('nothing counts twice after a program that knows no roll-ups has merged them', async () => {
    const tiers = [{ step: '5m' }];
    const directory = temporaryFolder();
    const db = await openRolling({ blockDuration: '2h', retention: '9h' }, directory, tiers);
    write(
      db,
      'm',
      every(MINUTE, 720, () => 1),
    );
    await db.flush();
    const backup = temporaryFolder();
    cpSync(directory, backup, { recursive: true });
    await db.compact();
    expect(tiersOf(db)).toHaveLength(1);
    cpSync(join(directory, 'rollups'), join(backup, 'rollups'), { recursive: true });
    const plain = await openForTest({}, backup);
    await plain.compact({ all: true });
    expect(plain.stats().blocks).toHaveLength(1);
    await plain.close();
    expect(hourlyCounts(await openRolling({}, backup))).toEqual(FULL);
  });
});

test('a damaged raw block stays and is reported, and the others are rolled up', async () => {
  const directory = temporaryFolder();
  const db = await openRolling({}, directory);
  write(
    db,
    'm',
    every(MINUTE, 720, () => 1),
  );
  await db.flush();
  const [{ ulid }] = db.stats().blocks;
  await db.close();
  const file = join(directory, ulid, 'chunks', '000001');
  writeFileSync(file, readFileSync(file).fill(7, 14, 16));

  const reopened = await openRolling({}, directory);
  await expect(reopened.compact()).rejects.toMatchObject({ code: 'CORRUPTION', file });
  expect(reopened.stats().blocks[0].ulid).toBe(ulid);
  expect(tiersOf(reopened)).toHaveLength(2);
});

test('a roll-up with a damaged meta.json is reported, and neither served nor removed', async () => {
  const directory = temporaryFolder();
  const db = await openRolling({}, directory);
  await fill(db);
  await db.close();
  const before = readdirSync(join(directory, 'rollups'));
  const file = join(directory, 'rollups', before[0], 'meta.json');
  const meta = JSON.parse(readFileSync(file, 'utf8'));
  for (const rollup of [
    undefined,
    5,
    { step: 0, replaces: [] },
    { step: 1, replaces: [], inputs: [null] },
  ]) {
    writeFileSync(file, JSON.stringify({ ...meta, rollup }));
    const errors: TsdbError[] = [];
    await (await openRolling({ onError: (error) => errors.push(error) }, directory)).close();
    expect(errors).toMatchObject([{ code: 'CORRUPTION', file }]);
    expect(readdirSync(join(directory, 'rollups'))).toEqual(before);
  }
});

test.each<[unknown, Options, RegExp]>([
  [{ step: '5m' }, {}, /must be an array such as/],
  [[{ step: '0s' }], {}, /step of a roll-up is "0s"/],
  [[{ step: '5m', keep: '1d' }], {}, /"keep" is an unknown roll-up field/],
  [[{ step: '5m', retention: '1d' }, { step: '7m' }], {}, /a multiple of 5m/],
  [[{ step: '5m' }, { step: '1h' }], {}, /5m roll-up .* must be set/],
  [
    [
      { step: '5m', retention: '9d' },
      { step: '1h', retention: '2d' },
    ],
    {},
    /longer than that/,
  ],
  [[{ step: '5m', retention: '1h' }], {}, /above the raw 2h/],
  [[{ step: '5m' }], { retention: undefined }, /Add a retention/],
])('the tiers %j are refused with advice', async (tiers, options, message) => {
  await expect(async () => openRolling(options, undefined, tiers as RollupTier[])).rejects.toThrow(
    message,
  );
});
