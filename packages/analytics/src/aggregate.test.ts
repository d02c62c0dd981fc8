import { seededRandom } from '@sediment-tsdb/harness';
import { describe, expect, test } from 'vitest';
import { type AggregateOptions, aggregate } from './aggregate.js';
import { OPERATIONS, type Operation } from './operations.js';
import { every, openForTest, type Point, pointsOf, write } from './testing/databases.js';

async function aggregated(points: Point[], operation: Operation, step = 10): Promise<Point[]> {
  const db = await openForTest();
  write(db, 'm', points);
  return pointsOf(aggregate(db, 'm', { operation, step }))[0];
}

// biome-ignore format: one line for each case
test.each<[Operation, Point[]]>([
  ['min', [[-10, 7], [0, 1], [30, 2]]],
  ['max', [[-10, 7], [0, 5], [30, 2]]],
  ['sum', [[-10, 7], [0, 9], [30, 2]]],
  ['count', [[-10, 1], [0, 3], [30, 1]]],
  ['average', [[-10, 7], [0, 3], [30, 2]]],
  ['last', [[-10, 7], [0, 3], [30, 2]]],
])('%s goes by steps that are aligned to the epoch and include their start', async (operation, expected) => {
  expect(await aggregated([[-1, 7], [0, 1], [4, 5], [9, 3], [30, 2]], operation)).toEqual(expected);
});

// biome-ignore format: points on one line
test('a rate allows for resets, within a step and between two', async () => {
  const counter: Point[] = [[0, 10], [5000, 20], [10_000, 30], [15_000, 5], [20_000, 2], [45_000, 52]];
  expect(await aggregated(counter, 'rate', 10_000)).toEqual([[0, 2], [10_000, 1.5], [20_000, 0.4], [40_000, 2]]);
  expect(await aggregated([[0, 1]], 'rate')).toBeUndefined();
});

test('a stale marker is no value, and a histogram stands for its count', async () => {
  const db = await openForTest();
  db.insert([
    { metric: 'ended', timestamp: 1, stale: true },
    { metric: 'm', timestamp: 1, value: 4 },
    { metric: 'm', timestamp: 2, stale: true },
    { metric: 'm', timestamp: 10, stale: true },
    { metric: 'm', timestamp: 20, histogram: { count: 3, sum: 99, positiveCounts: [1, 2] } },
  ]);
  for (const operation of ['last', 'sum', 'average'] as const) {
    const [only, ...rest] = pointsOf(aggregate(db, '{}', { operation, step: 10 }));
    expect([only.flat(), rest]).toEqual([[0, 4, 20, 3], []]);
  }
});

test('a sum keeps small values beside large ones', async () => {
  const values = [1, 1e100, 1, -1e100];
  expect(
    await aggregated(
      every(1, 4, (i) => values[i]),
      'sum',
    ),
  ).toEqual([[0, 2]]);
});

test('groups pool their samples, and add up their last values and rates', async () => {
  const db = await openForTest();
  write(
    db,
    { __name__: 'm', zone: 'b', id: '1' },
    every(1000, 3, (i) => 10 * i),
  );
  write(
    db,
    { __name__: 'm', zone: 'b', id: '2' },
    every(1000, 2, (i) => 4 + 2 * i),
  );
  write(
    db,
    { __name__: 'm', id: '3' },
    every(1000, 2, (i) => i),
  );
  const grouped = (operation: Operation, by: string[]) =>
    [...aggregate(db, 'm', { operation, step: '1m', by })].map(({ labels, values }) => [
      labels,
      ...values,
    ]);
  expect(grouped('count', [])).toEqual([[{}, 7]]);
  expect(grouped('count', ['zone'])).toEqual([
    [{}, 2],
    [{ zone: 'b' }, 5],
  ]);
  expect(OPERATIONS.map((operation) => grouped(operation, ['zone'])[1][1])).toEqual([
    0, 20, 40, 5, 8, 26, 12,
  ]);
});

test('steps that span batches, blocks and late samples equal a plain calculation', async () => {
  const random = seededRandom(1);
  const points = every(1000, 30_000, () => random.integer(-50, 50));
  const db = await openForTest();
  write(
    db,
    'm',
    points.filter((_, i) => i % 7 !== 0),
  );
  await db.flush();
  write(
    db,
    'm',
    points.filter((_, i) => i % 7 === 0),
  );
  const [minTime, maxTime, step] = [12_345, 29_000_000, 777_000];
  const expected = new Map<number, number>();
  for (const [time, value] of points.filter(([time]) => time >= minTime && time <= maxTime)) {
    expected.set(time - (time % step), (expected.get(time - (time % step)) ?? 0) + value);
  }
  const sums = aggregate(db, 'm', { operation: 'sum', step, minTime, maxTime });
  expect(pointsOf(sums)).toEqual([[...expected]]);
});

test('with no step, a year comes as at most 1,000 points', async () => {
  const db = await openForTest();
  write(
    db,
    'm',
    every(3_600_000, 365 * 24, (i) => i),
  );
  const [year] = aggregate(db, 'm', { operation: 'max' });
  expect([year.step, year.values.length]).toEqual([12 * 3_600_000, 730]);
  const [few] = aggregate(db, 'm', { operation: 'max', points: 4 });
  expect(few.values).toHaveLength(4);
  expect([...aggregate(db, 'absent', { operation: 'max' })]).toEqual([]);
});

test('it sees the commits made before the call, and none after', async () => {
  const db = await openForTest();
  write(db, 'm', [[0, 1]]);
  const results = aggregate(db, 'm', { operation: 'count', step: 10 });
  write(db, 'm', [[1, 1]]);
  expect(pointsOf(results)).toEqual([[[0, 1]]]);
});

test.each([
  ['s', 1_700_000_040],
  ['ms', 1_700_000_040_000],
  ['us', 1_700_000_040_000_000],
  ['ns', 1_700_000_040_000_000_000n],
] as const)('times are in the precision %s, and rates are per second', async (precision, start) => {
  const db = await openForTest<number | bigint>({ precision });
  for (const i of [0, 1, 2]) {
    db.insert({ metric: 'm', timestamp: new Date(1_700_000_040_001 + 500 * i), value: 3 * i });
  }
  const [rate] = aggregate(db, 'm', { operation: 'rate', step: '1m', minTime: start });
  expect([...rate.timestamps, ...rate.values, rate.step]).toEqual([start, 6, 60_000]);
});

describe('a wrong call says what to change', () => {
  test.each([
    [{ step: 0 }, /step is 0, but must be a duration from 1ms/],
    [{ step: '5 minutes' }, /such as "30s"/],
    [{ step: -5 }, /step is -5/],
    [{ step: 0.5 }, /step is 0.5/],
    [{ step: '1m', points: 5 }, /left out if there is a step/],
    [{ points: 1 }, /from 2 up/],
    [{ operation: 'avg' }, /"average"/],
    [{ by: 'host' }, /array of label names/],
    [{ stepp: 1 }, /unknown option/],
  ])('%j', async (options, message) => {
    const db = await openForTest();
    const call = () => aggregate(db, 'm', { operation: 'min', ...options } as AggregateOptions);
    expect(call).toThrow(message);
    expect(call).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }));
  });
});
