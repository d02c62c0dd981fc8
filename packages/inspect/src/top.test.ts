import { seededRandom } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { top } from './top.js';

test.each([0, 1, 20, 3000, Infinity])('the first %d are those of a full sort', (limit) => {
  const random = seededRandom(1);
  const sizes = Array.from({ length: 10_000 }, () => random.integer(0, 500));
  const compare = (a: number, b: number): number => sizes[b] - sizes[a] || a - b;
  expect(top(sizes.length, limit, compare)).toEqual(
    [...sizes.keys()].sort(compare).slice(0, limit),
  );
});
