import fc from 'fast-check';
import { expect, test } from 'vitest';
import { addInterval, coversAll, type Interval, keepSamples, overlapsAny } from './index.js';
import { bufferOf, contentOf, histogramOf, QUICK } from './testing/samples.js';

const TIMES = Array.from({ length: 40 }, (_, time) => time);

const interval: fc.Arbitrary<Interval> = fc
  .tuple(fc.nat(30), fc.nat(8), fc.nat(12))
  .map(([time, length, shape]) => ({
    minTime: shape === 1 ? -Infinity : time,
    maxTime: shape === 2 ? Infinity : time + length,
  }));
const intervals = fc.array(interval, { maxLength: 6 });

const covers = (list: Interval[], time: number): boolean =>
  list.some(({ minTime, maxTime }) => minTime <= time && time <= maxTime);

test('a list covers just what was added, in intervals that do not touch', () => {
  const property = fc.property(intervals, fc.nat(30), fc.nat(8), (added, from, length) => {
    const list = added.reduce<Interval[]>(addInterval, []);
    expect(TIMES.map((time) => covers(list, time))).toEqual(
      TIMES.map((time) => covers(added, time)),
    );
    expect(list.every((each, i) => i === 0 || each.minTime > list[i - 1].maxTime + 1)).toBe(true);
    const covered = TIMES.slice(from, from + length + 1).map((time) => covers(added, time));
    expect(overlapsAny(list, from, from + length)).toBe(covered.includes(true));
    expect(coversAll(list, from, from + length)).toBe(!covered.includes(false));
  });
  fc.assert(property, QUICK);
});

test('keepSamples filters every column, and leaves the samples before its start', () => {
  const property = fc.property(
    fc.subarray(TIMES),
    fc.nat(3),
    fc.oneof(interval, fc.constant({ minTime: -Infinity, maxTime: Infinity })),
    intervals,
    (times, start, range, deleted) => {
      const samples = times.map((time) => ({
        time,
        value: time % 5 === 0 ? histogramOf({ 0: time }) : time,
        start: time % 3,
      }));
      const buffer = bufferOf(samples);
      keepSamples(buffer, start, range, deleted.reduce<Interval[]>(addInterval, []));
      const kept = samples.filter(
        ({ time }, i) => i < start || (covers([range], time) && !covers(deleted, time)),
      );
      expect(contentOf(buffer)).toEqual(contentOf(bufferOf(kept)));
    },
  );
  fc.assert(property, QUICK);
});
