import { expect, test } from 'vitest';
import { type HistogramInput, staleHistogram, toHistogram } from './index.js';

test('the kind, the schema and the spans are inferred', () => {
  expect(
    toHistogram({ count: 3, sum: 1, customValues: [1], positiveCounts: [1, 2] }),
  ).toMatchObject({
    kind: 'integer',
    schema: -53,
    positiveSpans: [{ offset: 0, length: 2 }],
    counterResetHint: 'unknown',
  });
  expect(toHistogram({ count: 0.5, sum: 1 })).toMatchObject({ kind: 'float', schema: 0 });
  expect(toHistogram({ count: 2 ** 60, sum: 1 }).kind).toBe('float');
});

test('the result shares nothing with the input, and is valid input itself', () => {
  const input = {
    count: 1,
    sum: 1,
    positiveSpans: [{ offset: 2, length: 1 }],
    positiveCounts: [1],
  };
  const histogram = toHistogram(input);
  input.positiveSpans[0].offset = 9;
  input.positiveCounts[0] = 9;
  expect([histogram.positiveSpans[0].offset, histogram.positiveCounts[0]]).toEqual([2, 1]);
  expect(toHistogram(histogram)).toEqual(histogram);
  expect(toHistogram(staleHistogram('float'))).toEqual(staleHistogram('float'));
});

test('observations of NaN may be counted outside every bucket', () => {
  expect(toHistogram({ count: 2, sum: Number.NaN, zeroCount: 1 }).count).toBe(2);
});

test.each<[object, RegExp]>([
  [{ count: undefined }, /count has undefined/],
  [{ sum: '1' }, /sum must be a number/],
  [{ buckets: [] }, /unknown field "buckets"/],
  [{ kind: 'double' }, /kind must be/],
  [{ kind: 'integer', count: 0.5 }, /must be whole/],
  [{ counterResetHint: 1 }, /counterResetHint/],
  [{ schema: 9 }, /schema must be/],
  [{ zeroThreshold: -1 }, /zeroThreshold/],
  [{ positiveCounts: 5 }, /must be an array/],
  [{ positiveCounts: [-1] }, /positiveCounts has -1/],
  [{ count: 2, positiveCounts: [1, 2] }, /count is 2, but the buckets hold 3/],
  [{ positiveSpans: [null] }, /whole offset and length/],
  [{ negativeSpans: [{ offset: 0, length: 2 }] }, /cover 2 buckets/],
  [{ positiveSpans: [0, -1].map((offset) => ({ offset, length: 0 })) }, /overlaps/],
  [{ positiveSpans: [{ offset: 2 ** 31, length: 0 }] }, /beyond/],
  [{ schema: 0, customValues: [1] }, /need schema -53/],
  [{ customValues: [2, 1] }, /ascending/],
  [{ customValues: [1, Infinity] }, /final infinity/],
  [{ customValues: [1], positiveCounts: [0, 0, 0] }, /only buckets 0 to 1/],
  [{ customValues: [1], zeroThreshold: 1 }, /no zero bucket/],
])('%j is refused', (fields, message) => {
  const convert = (): unknown => toHistogram({ count: 0, sum: 0, ...fields } as HistogramInput);
  expect(convert).toThrow(message);
  expect(convert).toThrow(expect.objectContaining({ code: 'INVALID_ARGUMENT' }));
});
