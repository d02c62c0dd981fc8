import { expect, test } from 'vitest';
import { grow } from './index.js';

test('a column is kept while it is long enough, and then at least doubles', () => {
  const column = Int32Array.of(1, -2);
  expect(grow(column, 2)).toBe(column);
  expect(grow(column, 3)).toEqual(Int32Array.of(1, -2, 0, 0));
  expect(grow(column, 9)).toHaveLength(9);
});
