import { join } from 'node:path';
import { open } from '@sediment-tsdb/db';
import {
  hasPeer,
  type PeerServer,
  seededRandom,
  startPrometheus,
  temporaryFolder,
} from '@sediment-tsdb/harness';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { aggregate } from './aggregate.js';
import { downsample } from './downsample.js';
import type { Operation } from './operations.js';
import { type Point, pointsOf } from './testing/databases.js';

const START = 1_700_000_100_000;
const STEP = 300_000;
const STEPS = 12;
/** In Prometheus 2 a window includes both ends, so this one is exactly a step. */
const WINDOW = `[${STEP - 1}ms]`;

describe.skipIf(!hasPeer('prometheus'))('beside a real Prometheus', async () => {
  const db = await open();
  let raw: PeerServer;
  let downsampled: PeerServer;

  beforeAll(async () => {
    const random = seededRandom(7);
    const odd = [Number.NaN, Number.NaN, Infinity, -Infinity];
    for (let id = 0; id < 6; id++) {
      const labels = { __name__: 'm', id: String(id), zone: id % 2 === 0 ? 'a' : 'b' };
      // Whole multiples of 15 s put many samples on the ends of steps.
      for (let at = 0; at < STEPS * STEP; at += random.pick([15_000, 15_000, 60_000, 420_000])) {
        const timestamp = START + at - (id === 1 && at > 0 ? 1 : 0);
        const value = id === 4 && random.chance(0.4) ? random.pick(odd) : 1e9 * (id % 3) + random();
        db.insert({ labels, timestamp, ...(random.chance(0.1) ? { stale: true } : { value }) });
      }
    }
    for (let i = 0; i < (STEPS * STEP) / 15_000; i++) {
      db.insert({ metric: 'steady_total', timestamp: START + 15_000 * i, value: 1000 + 30 * i });
    }
    const folder = temporaryFolder();
    await db.snapshot(join(folder, 'raw'));
    await downsample(db, join(folder, 'downsampled'), { step: STEP, match: 'm' });
    raw = await startPrometheus({ directory: join(folder, 'raw') });
    downsampled = await startPrometheus({ directory: join(folder, 'downsampled') });
  });

  afterAll(() => Promise.all([raw?.stop(), downsampled?.stop(), db.close()]));

  /** Evaluates at the last millisecond of each step, and dates the result by the step's start. */
  async function evaluate(server: PeerServer, query: string): Promise<Point[][]> {
    const series = new Map<string, Point[]>();
    for (let start = START; start < START + STEPS * STEP; start += STEP) {
      for (const { metric, value } of await server.query(query, start + STEP - 1)) {
        const key = metric.id ?? metric.zone;
        const number = Number(value?.[1].replace('Inf', 'Infinity'));
        series.set(key, [...(series.get(key) ?? []), [start, number]]);
      }
    }
    return [...series.keys()].sort().map((key) => series.get(key) ?? []);
  }

  function expectSame(ours: Point[][], theirs: Point[][]): void {
    const near = ([time, value]: Point) => [
      time,
      Number.isFinite(value) ? expect.closeTo(value, 13 - Math.log10(1 + Math.abs(value))) : value,
    ];
    expect(theirs.flat().length).toBeGreaterThan(10);
    expect(ours).toEqual(theirs.map((points) => points.map(near)));
  }

  const ours = (selector: string, operation: Operation, by?: string[]): Point[][] =>
    pointsOf(aggregate(db, selector, { operation, step: STEP, by }));

  test.each(['min', 'max', 'sum', 'count', 'average', 'last'] as const)(
    '%s equals its function over time, with stale markers, NaN and infinities',
    async (operation) => {
      const name = operation === 'average' ? 'avg' : operation;
      expectSame(ours('m', operation), await evaluate(raw, `${name}_over_time(m${WINDOW})`));
    },
  );

  test.each([
    ['min', 'min by (zone) (min_over_time(m#))'],
    ['max', 'max by (zone) (max_over_time(m#))'],
    ['sum', 'sum by (zone) (sum_over_time(m#))'],
    ['count', 'sum by (zone) (count_over_time(m#))'],
    ['last', 'sum by (zone) (last_over_time(m#))'],
    ['average', 'sum by (zone) (sum_over_time(m#)) / sum by (zone) (count_over_time(m#))'],
  ] as const)('%s of a group equals %s', async (operation, query) => {
    expectSame(ours('m', operation, ['zone']), await evaluate(raw, query.replaceAll('#', WINDOW)));
  });

  test('the rate of a steady counter is the same', async () => {
    expectSame(ours('steady_total', 'rate'), await evaluate(raw, `rate(steady_total${WINDOW})`));
  });

  test.each(['min', 'max', 'sum', 'count'])('it reads the downsampled %s', async (name) => {
    expectSame(
      await evaluate(downsampled, `last_over_time(m:${name}_5m${WINDOW})`),
      await evaluate(raw, `${name}_over_time(m${WINDOW})`),
    );
  });
});
