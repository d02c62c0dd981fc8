import { createHash } from 'node:crypto';
import { expect, test } from 'vitest';
import { ACTIONS } from './actions.js';
import type { Tally } from './scenario.js';
import { failEachCall, simulate } from './simulate.js';

const RARE_EVENTS = [
  ...['kills', 'power cuts', 'crashes after a crash', 'commits that threw', 'torn tails'],
  ...['chunks_head reused', 'chunks_head rebuilt', 'late samples spilled', 'snapshots checked'],
  ...['sessions that flushed', 'sessions that merged', 'expiries', 'import'],
];

test('no promise is broken at 2,000 crash points, and every path is reached', async () => {
  const tally: Tally = { 'crash points': 0 };
  for (let seed = 1; tally['crash points'] < 2000; seed++) await simulate(seed, {}, tally);
  expect([...Object.keys(ACTIONS), ...RARE_EVENTS].filter((event) => !tally[event])).toEqual([]);
}, 600_000);

test.each(['once', 'short write', 'full disk'] as const)(
  'no promise is broken by a fault (%s) at any call of a run',
  async (kind) => {
    const tally = await failEachCall(1, {}, {}, [kind]);
    expect(tally['planned faults']).toBeGreaterThan(300);
    const reached = ['commits that threw', 'sessions that flushed', 'sessions that merged'];
    expect(reached.filter((event) => !tally[event])).toEqual([]);
  },
  600_000,
);

test('a late commit stays whole when the folder of the main log fails to sync', async () => {
  expect((await simulate(1055))['crash points']).toBeGreaterThan(0);
});

test('a seed gives the same actions, calls and crashes each time', async () => {
  const digestOf = async (seed: number): Promise<string> => {
    const hash = createHash('sha256');
    await simulate(seed, { trace: (line) => hash.update(line) });
    return hash.digest('hex');
  };
  const first = await digestOf(2);
  expect(await digestOf(1)).not.toBe(first);
  expect(await digestOf(2)).toBe(first);
});

test('a broken invariant is reported with its seed', async () => {
  const invariant = (): void => expect.fail('it does not hold');
  await expect(simulate(3, { invariant })).rejects.toThrow('seed 3: it does not hold');
});
