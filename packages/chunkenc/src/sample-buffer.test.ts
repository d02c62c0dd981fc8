import { expect, test } from 'vitest';
import { isStaleMarker, SampleBuffer, staleHistogram } from './index.js';
import { bufferOf, contentOf, histogramOf, STALE, seriesOf } from './testing/samples.js';

test('a stale marker is told from other NaNs after growing and copying', () => {
  const { values } = seriesOf(
    STALE,
    Number.NaN,
    staleHistogram('float'),
    histogramOf({}),
  ).toSamples();
  expect([0, 1, 2, 3].map((i) => isStaleMarker(values, i))).toEqual([true, false, true, false]);
});

test('pushFrom copies every kind of sample', () => {
  const source = bufferOf(
    [STALE, histogramOf({ 0: 1 }), -0].map((value, time) => ({ time, value, start: time })),
  );
  const copy = new SampleBuffer(0);
  for (let i = 0; i < source.length; i++) copy.pushFrom(source, i);
  expect(contentOf(copy)).toEqual(contentOf(source));
});

test('a truncated histogram or start time does not show through the next sample', () => {
  const buffer = bufferOf([
    { time: 0, value: 1 },
    { time: 1, value: histogramOf({}), start: 5 },
  ]);
  buffer.truncate(1);
  buffer.push(2, 2);
  expect(buffer.toSamples()).toStrictEqual({
    timestamps: Float64Array.of(0, 2),
    values: Float64Array.of(1, 2),
  });
});
