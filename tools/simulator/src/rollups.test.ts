import { aggregate, type Operation, type RollupStats, rollups } from '@sediment-tsdb/analytics';
import type { Database } from '@sediment-tsdb/db';
import { expect, test } from 'vitest';
import type { Write } from './model.js';
import type { Inspection, Tally, Variant } from './scenario.js';
import { simulate } from './simulate.js';
import { FIRST_HISTOGRAM, STALE } from './values.js';

const TIERS = [{ step: 100, retention: 1600 }, { step: 400 }];
const STEP = 400;
const SEEDS = Number(process.env.SEDIMENT_ROLLUP_SEEDS ?? 1);

/** Raw samples expire within a second, and late ones are up to half a second older than that. */
function withRollups(deletes: boolean, tally: Tally): Variant {
  return {
    extensions: [rollups(TIERS)],
    without: deletes ? [] : ['delete'],
    adjustOptions: ({ retention: _, retentionRules: __, retentionSize, ...options }, random) => ({
      ...options,
      blockDuration: random.pick([250, 500]),
      ...(retentionSize === undefined
        ? { retention: random.pick([500, 1000]) }
        : { retentionSize }),
    }),
    invariant: (inspection) => {
      checkSteps(inspection, deletes);
      const { rollups: tiers } = inspection.db.stats() as unknown as { rollups: RollupStats[] };
      for (const { step } of tiers) tally[`tier ${step}`] = (tally[`tier ${step}`] ?? 0) + 1;
    },
  };
}

/**
 * Each step's count and sum lie between those of the writes that must be there and of those that
 * may be. Without deletions, age excuses no loss.
 */
function checkSteps({ db, model }: Inspection, deletes: boolean): void {
  const cells = new Map<string, Write[]>();
  for (const write of model.writes) {
    const { series, time, code, isExemplar, begun, gone } = write;
    if (isExemplar || code === STALE || begun === Infinity || gone < Infinity) continue;
    cells.set(`${series} ${time}`, [...(cells.get(`${series} ${time}`) ?? []), write]);
  }
  for (const [operation, weigh] of [
    ['count', () => 1],
    ['sum', weightOf],
  ] as const) {
    const bounds = new Map<string, [least: number, most: number]>();
    for (const writes of cells.values()) {
      const weights = writes.map(weigh);
      const isOwed = writes.some(
        ({ acknowledged, doomed }) => acknowledged < Infinity && (!deletes || doomed === Infinity),
      );
      // A time that is written again after it was rolled up cannot be known for a repeat.
      const mayRepeat = writes.some(({ doomed }) => doomed < Infinity);
      const key = keyOf(writes[0].series, writes[0].time);
      const [least, most] = bounds.get(key) ?? [0, 0];
      bounds.set(key, [
        least + (isOwed ? Math.min(...weights) : 0),
        most + (mayRepeat ? weights.reduce((a, b) => a + b) : Math.max(...weights)),
      ]);
    }
    const found = readSteps(db, operation);
    for (const key of new Set([...bounds.keys(), ...found.keys()])) {
      const [least, most] = bounds.get(key) ?? [0, 0];
      const value = found.get(key) ?? 0;
      if (value >= least && value <= most) continue;
      throw new Error(`the ${operation} of ${key} is ${value}, and not from ${least} to ${most}`);
    }
  }
}

function readSteps(db: Database, operation: Operation): Map<string, number> {
  return new Map(
    [...aggregate(db, '{}', { operation, step: STEP })].flatMap(({ labels, timestamps, values }) =>
      Array.from(timestamps, (time, i) => [keyOf(Number(labels.id), time), values[i]] as const),
    ),
  );
}

function keyOf(series: number, time: number): string {
  return `series ${series} in the step at ${Math.floor(time / STEP) * STEP}`;
}

function weightOf({ code }: Write): number {
  return code < FIRST_HISTOGRAM ? code : code - FIRST_HISTOGRAM + 2;
}

test.each([
  ['lose no sample and count none twice', false],
  ['bring back no deleted sample', true],
])('through crashes, faults and late samples, roll-ups %s', async (_, deletes) => {
  const tally: Tally = {};
  for (let seed = 1; seed <= SEEDS; seed++)
    await simulate(seed, withRollups(deletes, tally), tally);
  expect(tally['crash points']).toBeGreaterThan(50);
  expect(tally['tier 100']).toBeGreaterThan(10);
  expect(tally['tier 400']).toBeGreaterThan(0);
});
