import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compareSamples, sortSamples, staleHistogram } from './index.js';
import {
  anyFloat,
  anyHistogram,
  bufferOf,
  contentOf,
  histogramOf,
  QUICK,
  type Sample,
  STALE,
  seriesOf,
} from './testing/samples.js';

function sorted(samples: Sample[]): string[] {
  const buffer = bufferOf(samples);
  sortSamples(buffer);
  return contentOf(buffer);
}

test('duplicates rank from the stale marker up to histograms', () => {
  const ladder = seriesOf(
    STALE,
    staleHistogram('integer'),
    Number.NaN,
    -Infinity,
    -0,
    0,
    Infinity,
    histogramOf({ 0: 1 }, { sum: Number.NaN }),
    histogramOf({ 0: 1 }, { sum: 9 }),
    histogramOf({ 0: 2 }),
    histogramOf({ 1: 2 }),
  );
  for (let i = 0; i < ladder.length; i++) {
    for (let j = 0; j < ladder.length; j++) {
      expect(Math.sign(compareSamples(ladder, i, ladder, j))).toBe(Math.sign(i - j));
    }
  }
});

test('hints and empty buckets do not set samples apart, but start times do', () => {
  const samples = bufferOf([
    { time: 0, value: histogramOf({ 1: 2 }) },
    { time: 0, value: histogramOf({ 0: 0, 1: 2, 7: 0 }, { counterResetHint: 'reset' }) },
    { time: 0, value: histogramOf({ 1: 2 }), start: 1 },
  ]);
  expect(compareSamples(samples, 0, samples, 1)).toBe(0);
  expect(compareSamples(samples, 0, samples, 2)).toBeLessThan(0);
});

const counter = anyHistogram.filter((histogram) => histogram.counterResetHint !== 'gauge');
const anySample = fc.record({
  time: fc.nat(12),
  value: fc.oneof(anyFloat, counter),
  start: fc.nat(1),
});
const floatRun = fc
  .array(fc.record({ time: fc.nat(30), value: fc.oneof(anyFloat, fc.nat(1)) }), { maxLength: 20 })
  .map((run) => run.sort((a, b) => a.time - b.time));

test.each([
  ['of any kind in any order', fc.array(anySample, { maxLength: 40, size: 'max' })],
  ['that are runs of floats', fc.array(floatRun, { maxLength: 4 }).map((runs) => runs.flat())],
])('of samples %s, the greatest of each time survives', (_, anySamples) => {
  const property = fc.property(anySamples, (samples) => {
    const all = bufferOf(samples);
    const greatestLast = [...samples.keys()].sort(
      (i, j) => samples[i].time - samples[j].time || compareSamples(all, i, all, j),
    );
    const survivors = new Map(greatestLast.map((i) => [samples[i].time, samples[i]]));
    const expected = contentOf(bufferOf([...survivors.values()]));
    expect(sorted(samples)).toEqual(expected);
    expect(sorted(samples.toReversed())).toEqual(expected);
  });
  fc.assert(property, QUICK);
});

test('a large shuffled buffer is sorted', () => {
  const length = 50_000;
  const buffer = bufferOf(
    Array.from({ length }, (_, i) => ({ time: (i * 7919) % length, value: i })),
  );
  sortSamples(buffer);
  expect(buffer.length).toBe(length);
  expect(buffer.toSamples().values.every((value, time) => (value * 7919) % length === time)).toBe(
    true,
  );
});

test('a histogram that gets a new predecessor no longer claims that there was no reset', () => {
  const value = histogramOf({ 0: 1 }, { counterResetHint: 'no-reset' });
  const late = { time: 2, value: histogramOf({ 0: 9 }) };
  const buffer = bufferOf([...[1, 3, 4].map((time) => ({ time, value })), late]);
  sortSamples(buffer);
  const hints = buffer.histograms?.map((histogram) => histogram?.counterResetHint);
  expect(hints?.slice(2)).toEqual(['unknown', 'no-reset']);
});
