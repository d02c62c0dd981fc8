import { expect, test } from 'vitest';
import { retryDelayMs } from './retry.js';

test('the delay doubles up to a limit', () => {
  expect(retryDelayMs(1)).toBeLessThanOrEqual(100);
  expect(retryDelayMs(4)).toBeGreaterThanOrEqual(600);
  expect(retryDelayMs(5000)).toBeLessThanOrEqual(5000);
});

test('Retry-After is obeyed in both forms, within reason', () => {
  expect(retryDelayMs(1, '30')).toBe(30_000);
  expect(retryDelayMs(1, 'Thu, 01 Jan 1970 00:01:00 GMT', 15_000)).toBe(45_000);
  expect(retryDelayMs(1, '99999999999')).toBe(600_000);
  for (const text of ['soon', '-5', '']) expect(retryDelayMs(1, text)).toBeLessThanOrEqual(100);
});
