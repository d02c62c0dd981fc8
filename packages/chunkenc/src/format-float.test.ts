import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatFloat } from './index.js';
import { QUICK } from './testing/samples.js';

test.each([
  [0, '0'],
  [-0, '-0'],
  [999_999, '999999'],
  [999_999.5, '999999.5'],
  [1e6, '1e+06'],
  [-1_234_567, '-1.234567e+06'],
  [1_200_000_000, '1.2e+09'],
  [17_000_000_001, '1.7000000001e+10'],
  [2 ** 60, '1.152921504606847e+18'],
  [1e21, '1e+21'],
  [1e100, '1e+100'],
  [0.0001, '0.0001'],
  [0.000_099, '9.9e-05'],
  [5e-324, '5e-324'],
  [Infinity, '+Inf'],
  [-Infinity, '-Inf'],
  [Number.NaN, 'NaN'],
])('%d is printed as %s', (value, text) => {
  expect(formatFloat(value)).toBe(text);
});

test('the text gives the same float back', () => {
  const finite = fc.oneof(fc.double({ noNaN: true, noDefaultInfinity: true }), fc.maxSafeInteger());
  fc.assert(
    fc.property(finite, (value) => Object.is(Number(formatFloat(value)), value)),
    QUICK,
  );
});
