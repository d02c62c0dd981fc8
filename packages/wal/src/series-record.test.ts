import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeSeries, encodeSeries, type LoggedSeries } from './index.js';
import { failureOf, range } from './testing/logs.js';
import { fromHex } from './testing/samples.js';

function decode(bytes: Uint8Array): LoggedSeries[] {
  const series: LoggedSeries[] = [];
  decodeSeries(bytes, (ref, labels) => series.push({ ref, labels }));
  return series;
}

test('a series has the layout of Prometheus', () => {
  const bytes = encodeSeries([{ ref: 258, labels: ['a', 'é'] }]);
  expect(bytes).toEqual(fromHex('01 0000000000000102 01 0161 02c3a9'));
});

test('series come back as they were, whatever they share with their neighbours', () => {
  const text = fc.oneof(
    { weight: 6, arbitrary: fc.constantFrom('a', 'instance') },
    fc.constantFrom('', '\0', '\0\0', '\ufeffa', 'x'.repeat(124), 'x'.repeat(125), 'é'.repeat(99)),
    fc.string({ unit: 'binary' }),
  );
  const labels = fc.array(fc.tuple(text, text), { maxLength: 5 }).map((pairs) => pairs.flat());
  fc.assert(
    fc.property(fc.array(fc.record({ ref: fc.maxSafeNat(), labels })), (series) => {
      expect(decode(encodeSeries(series))).toEqual(series);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('more strings than the cache holds are never confused', () => {
  const series = range(100_000).map((ref) => ({ ref, labels: [`${ref % 999}`, `pod-${ref}-web`] }));
  const bytes = encodeSeries(series);
  for (const _ of range(2)) expect(JSON.stringify(decode(bytes))).toBe(JSON.stringify(series));
});

test('a label count that the record cannot hold is corruption', () => {
  expect(failureOf(() => decode(fromHex('01 0000000000000001 ffffffff7f'))).code).toBe(
    'CORRUPTION',
  );
});
