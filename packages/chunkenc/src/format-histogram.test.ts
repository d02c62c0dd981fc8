import { expect, test } from 'vitest';
import { bucketBound, formatHistogram, staleHistogram } from './index.js';
import { histogramOf } from './testing/samples.js';

test('buckets are printed from the most negative up, without the empty ones', () => {
  const rest = { negativeCounts: [4, 5], zeroCount: 6, zeroThreshold: 0.001 };
  expect(formatHistogram(histogramOf({ 0: 1, 1: 0, 3: 2 }, rest))).toBe(
    '{count:18, sum:1.5, [-2,-1):5, [-1,-0.5):4, [-0.001,0.001]:6, (0.5,1]:1, (4,8]:2}',
  );
});

test('custom buckets run from one infinity to the other', () => {
  expect(formatHistogram(histogramOf({ 0: 1, 1: 2, 2: 3 }, { customValues: [-1, 2.5] }))).toBe(
    '{count:6, sum:1.5, [-Inf,-1]:1, (-1,2.5]:2, (2.5,+Inf]:3}',
  );
});

test('only float counts take an exponent', () => {
  const format = (kind: 'integer' | 'float') => formatHistogram(histogramOf({ 1: 2e6 }, { kind }));
  expect(format('integer')).toBe('{count:2000000, sum:1.5, (1,2]:2000000}');
  expect(format('float')).toBe('{count:2e+06, sum:1.5, (1,2]:2e+06}');
  expect(formatHistogram(staleHistogram('float'))).toBe('{count:0, sum:NaN}');
});

test.each([
  [1, 1, '1.414213562373095'],
  [3, -1, '0.9170040432046711'],
  [5, -3, '0.9370838170551498'],
  [-2, -1, '0.0625'],
  [0, -1074, '5e-324'],
  [3, 8192, '1.7976931348623157e+308'],
  [3, 8193, 'Infinity'],
  [-4, 64, '1.7976931348623157e+308'],
])('in schema %i, bucket %i ends at %s, as in Prometheus', (schema, index, bound) => {
  expect(bucketBound({ schema, customValues: [] }, index)).toBe(Number(bound));
});
