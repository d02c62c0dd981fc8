import { open } from '@sediment-tsdb/db';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { every, openForTest, pointsOf, write } from './testing/databases.js';
import { thin } from './thin.js';

test('single spikes in either direction survive, at their own times', async () => {
  const db = await openForTest();
  const spikes = new Map([
    [12_345, 90],
    [12_346, -70],
    [40_001, 5],
  ]);
  write(
    db,
    'm',
    every(1000, 50_000, (i) => spikes.get(i) ?? Math.sin(i)),
  );
  const [points] = pointsOf(thin(db, 'm', { points: 100 }));
  expect(points.length).toBeGreaterThan(90);
  for (const [i, value] of spikes) expect(points).toContainEqual([1000 * i, value]);
});

test('it gives real samples in order, within the limit, with both ends and both extremes', async () => {
  const samples = fc.uniqueArray(fc.tuple(fc.integer({ min: -5000, max: 5000 }), fc.nat(20)), {
    selector: ([time]) => time,
    minLength: 1,
    maxLength: 200,
    size: 'max',
  });
  const property = fc.asyncProperty(
    samples,
    fc.integer({ min: 6, max: 40 }),
    async (all, limit) => {
      all.sort(([a], [b]) => a - b);
      const db = await open();
      write(db, 'm', all);
      const [points] = pointsOf(thin(db, 'm', { points: limit }));
      await db.close();
      expect(points.length).toBeLessThanOrEqual(limit);
      expect(points).toEqual(all.filter(([time]) => points.some(([kept]) => kept === time)));
      expect([points[0], points.at(-1)]).toEqual([all[0], all.at(-1)]);
      for (const pick of [Math.min, Math.max]) {
        expect(pick(...points.map(([, v]) => v))).toBe(pick(...all.map(([, v]) => v)));
      }
    },
  );
  await fc.assert(property, { seed: 1, numRuns: 80 });
});

test('samples that are microseconds apart stay apart', async () => {
  const db = await openForTest<bigint>({ precision: 'ns' });
  const times = [1000n, 2000n, 3000n, 4000n];
  db.insert(times.map((timestamp, i) => ({ metric: 'm', timestamp, value: i })));
  expect([...[...thin(db, 'm')][0].timestamps]).toEqual(times);
});
