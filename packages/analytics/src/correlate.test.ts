import { open } from '@sediment-tsdb/db';
import { seededRandom } from '@sediment-tsdb/harness';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { correlate } from './correlate.js';
import { every, openForTest, type Point, write } from './testing/databases.js';

const STEP = 10;

function stepMeans(points: readonly Point[]): Map<number, number> {
  const steps = new Map<number, number[]>();
  for (const [time, value] of points) {
    const step = Math.floor(time / STEP);
    steps.set(step, [...(steps.get(step) ?? []), value]);
  }
  return new Map([...steps].map(([step, values]) => [step, mean(values)]));
}

function mean(values: readonly number[]): number {
  return values.reduce((sum, value) => sum + value, 0) / values.length;
}

function twoPass(a: Map<number, number>, b: Map<number, number>): [number, number] {
  const shared = [...a.keys()].filter((step) => b.has(step));
  const [x, y] = [a, b].map((means) => {
    const values = shared.map((step) => means.get(step) as number);
    const isConstant = values.every((value) => value === values[0]);
    return values.map((value) => (isConstant ? 0 : value - mean(values)));
  });
  const dot = (p: number[], q: number[]): number => p.reduce((sum, v, i) => sum + v * q[i], 0);
  return [dot(x, y) / Math.sqrt(dot(x, x) * dot(y, y)), shared.length];
}

test('it agrees with a two-pass calculation, with gaps, constants and offsets of 1e9', async () => {
  const series = fc.record({
    offset: fc.constantFrom(0, 1e9, -1e9),
    points: fc.uniqueArray(
      fc.tuple(fc.integer({ min: -100, max: 200 }), fc.integer({ min: -20, max: 20 })),
      { selector: ([time]) => time, minLength: 1, maxLength: 60, size: 'max' },
    ),
    scale: fc.constantFrom(0, 1, 1, 1, 64),
  });
  let compared = 0;
  const property = fc.asyncProperty(
    fc.array(series, { minLength: 2, maxLength: 12 }),
    fc.integer({ min: 1, max: 12 }),
    async (drawn, limit) => {
      // The reference is spared the offsets, so that it is the more exact of the two.
      const means = drawn.map(({ points, scale }) =>
        stepMeans(points.map(([t, v]) => [t, v * scale])),
      );
      fc.pre(means[0].size >= 3 && new Set(means[0].values()).size > 1);
      const db = await open();
      for (const [id, { offset, points, scale }] of drawn.entries()) {
        write(
          db,
          { id: String(id) },
          points.map(([time, value]) => [time, offset + value * scale]),
        );
      }
      const result = await correlate(db, '{id="0"}', { step: STEP, limit, minOverlap: 3 });
      await db.close();

      const expected = means.map((each) => twoPass(means[0], each));
      const strengths = expected
        .filter(([r, overlap], id) => id > 0 && overlap >= 3 && !Number.isNaN(r))
        .map(([r]) => Math.abs(r))
        .sort((a, b) => b - a);
      expect(result.compared).toBe(strengths.length);
      expect(result.matches).toHaveLength(Math.min(limit, strengths.length));
      for (const [rank, { labels, correlation, overlap }] of result.matches.entries()) {
        expect([correlation, overlap]).toEqual([
          expect.closeTo(expected[Number(labels.id)][0], 6),
          expected[Number(labels.id)][1],
        ]);
        expect(Math.abs(correlation)).toBeCloseTo(strengths[rank], 6);
      }
      compared += result.compared;
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 100 });
  expect(compared).toBeGreaterThan(200);
});

test('size and offset cost no accuracy, and the sign is kept', async () => {
  const random = seededRandom(3);
  const noise = every(STEP, 120, () => random.integer(0, 1023) / 1024);
  const db = await openForTest();
  const shapes = { target: [1e9, 1], huge: [0, 1e300], mirror: [4e12, -1], tiny: [0, 1e-300] };
  for (const [name, [offset, scale]] of Object.entries(shapes)) {
    write(
      db,
      name,
      noise.map(([time, value]) => [time, offset + scale * value]),
    );
  }
  const { matches } = await correlate(db, 'target', { step: STEP });
  expect(Object.fromEntries(matches.map((m) => [m.labels.__name__, m.correlation]))).toEqual({
    huge: expect.closeTo(1, 14),
    mirror: expect.closeTo(-1, 14),
    tiny: expect.closeTo(1, 14),
  });
});

test('a constant has no correlation, however many samples its steps hold', async () => {
  const db = await openForTest();
  write(
    db,
    'target',
    every(STEP, 50, (i) => i % 7),
  );
  write(
    db,
    'constant',
    every(1, 500, () => 0.1).filter(([t]) => t % STEP <= (t / STEP) % 7),
  );
  write(
    db,
    'holed',
    every(STEP, 50, (i) => (i < 2 ? [Number.NaN, Infinity][i] : i % 7)),
  );
  write(
    db,
    'brief',
    every(STEP, 4, (i) => i),
  );
  db.insert({ metric: 'holed', timestamp: 5 * STEP + 1, stale: true });
  const { matches } = await correlate(db, 'target', { step: STEP });
  expect(matches).toEqual([{ labels: { __name__: 'holed' }, correlation: 1, overlap: 48 }]);
});

test.each(['s', 'ms', 'us', 'ns'] as const)(
  'with no step, series scraped at other moments pair up, in the precision %s',
  async (precision) => {
    const db = await openForTest<number | bigint>({ precision });
    for (let i = 0; i < 100; i++) {
      db.insert({ metric: 'a', timestamp: new Date(15_000 * i + 1), value: i % 9 });
      db.insert({ metric: 'b', timestamp: new Date(15_000 * i + 13_000), value: i % 9 });
    }
    expect(await correlate(db, 'a')).toMatchObject({
      step: 15_000,
      matches: [{ correlation: 1, overlap: 100 }],
    });
  },
);

test('with no step, a long gap does not leave the target a handful of steps', async () => {
  const db = await openForTest();
  for (const start of [0, 30 * 86_400_000]) {
    for (let i = 0; i < 240; i++) {
      db.insert([
        { metric: 'target', timestamp: start + 15_000 * i, value: i % 37 },
        { metric: 'other', timestamp: start + 15_000 * i + 7000, value: -(i % 37) },
      ]);
    }
  }
  expect(await correlate(db, 'target')).toMatchObject({
    step: 30_000,
    matches: [{ correlation: expect.closeTo(-1, 12), overlap: 240 }],
  });
});

test('a search can be cancelled', async () => {
  const db = await openForTest();
  for (let id = 0; id < 1000; id++)
    write(
      db,
      { id: String(id) },
      every(1, 3, (i) => i),
    );
  const controller = new AbortController();
  const options = { signal: controller.signal, onProgress: () => controller.abort() };
  await expect(correlate(db, '{id="0"}', options)).rejects.toMatchObject({ code: 'ABORTED' });
});

test.each([
  ['cpu', {}, /must be one series, but matches .*host="a".*Add a matcher for host\./],
  ['cpuu', {}, /no series that matches cpuu has values in the range. Check the name/],
  ['cpu{host="a"}', { match: 'disk' }, /no series that matches disk/],
  ['cpu{host="a"}', { step: '1h' }, /1 of the 3 steps of 1h .* Shorten the step/],
  ['cpu{host="a"}', { step: 'often' }, /step is "often", but must be a duration/],
  ['cpu{host="a"}', { limit: 0 }, /limit is 0/],
  ['up', {}, /averages 1 in every step .* Choose another series/],
])('the target %s with %j is refused with advice', async (target, options, message) => {
  const db = await openForTest();
  for (const host of 'ab')
    write(
      db,
      { __name__: 'cpu', host },
      every(1000, 20, (i) => i),
    );
  write(
    db,
    'up',
    every(1000, 20, () => 1),
  );
  await expect(correlate(db, target, options)).rejects.toThrow(message);
});
