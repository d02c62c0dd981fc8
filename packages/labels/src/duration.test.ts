import { expect, test } from 'vitest';
import { parseDuration } from './index.js';

test.each([
  ['0', 0],
  ['5ms', 5],
  ['1m5ms', 60_005],
  ['1h30m', 5_400_000],
  ['15d', 1_296_000_000],
  ['1y1w', 372 * 86_400_000],
  [1500, 1500],
])('%j is %d ms', (duration, milliseconds) => {
  expect(parseDuration(duration)).toBe(milliseconds);
});

test.each(['', '5', '1.5h', '30m1h', '1h1h', '-1s', '2H', '2h\n', '999999999y', -1, 0.5, Infinity])(
  '%j is not a duration',
  (duration) => {
    expect(() => parseDuration(duration)).toThrow(
      expect.objectContaining({ code: 'INVALID_ARGUMENT' }),
    );
  },
);
