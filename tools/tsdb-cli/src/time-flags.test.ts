import { expect, test } from 'vitest';
import { storedRange, time, timeRange } from './time-flags.js';

const NOW = Date.UTC(2024, 4, 1);
const parse = time('--at', NOW);

test.each([
  ['now', NOW],
  ['now-1h30m', NOW - 5_400_000],
  ['now+1d', NOW + 86_400_000],
  ['2024-05-01', NOW],
  ['2024-05-01 00:01', NOW + 60_000],
  ['2024-05-01T02:00:01.5+02:00', NOW + 1500],
  ['2024-05-01t00:00:00.123456z', NOW + 123],
])('%s is a date', (text, expected) => {
  expect(parse(text)).toEqual(new Date(expected));
});

test.each([
  '',
  '1.5',
  '1e3',
  'now-',
  'now2h',
  'now-2',
  '2024-02-30',
  '2024-05-01T25:00:00Z',
  '05/01/2024',
])('%j is refused', (text) => {
  expect(() => parse(text)).toThrow(/^--at takes milliseconds/);
});

test("promtool's defaults, the ends of int64, take in every time", () => {
  const range = storedRange({
    minTime: parse('-9223372036854775808'),
    maxTime: parse('9223372036854775807'),
  });
  expect(range).toEqual({ minTime: -(2 ** 63), maxTime: 2 ** 63 });
});

test('a number is in the unit of the directory, and a date is converted to it', () => {
  const flags = { minTime: parse('1001'), maxTime: parse('1970-01-01T00:00:02Z') };
  expect(storedRange(flags, 'ms')).toEqual({ minTime: 1001, maxTime: 2000 });
  expect(storedRange(flags, 'ns')).toEqual({ minTime: 2, maxTime: 2_000_000 });
  expect(timeRange(flags, 'ns').minTime).toBe(1001n);
  expect(() => timeRange({ minTime: 2n, maxTime: 1n }, 'ms')).toThrow(/after --max-time/);
});
