import { overlapsAny } from '@sediment-tsdb/chunkenc';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Backlog } from './backlog.js';

const SERIES = [
  ['id', 'a'],
  ['id', 'b'],
];

test('cutting, saving and joining keep exactly the times of each series', () => {
  const range = fc.tuple(fc.nat(50), fc.nat(8), fc.nat(2));
  const property = fc.property(fc.array(range), fc.nat(60), (ranges, cut) => {
    const rest = new Backlog();
    for (const [minTime, length, who] of ranges) {
      rest.add({ minTime, maxTime: minTime + length }, SERIES[who]);
    }
    const taken = Backlog.restore(JSON.parse(JSON.stringify(rest.takeThrough(cut).save())));
    expect(taken.span().maxTime).toBeLessThanOrEqual(cut);
    expect(rest.span().minTime).toBeGreaterThan(cut);
    rest.addAll(taken);
    for (const [index, labels] of SERIES.entries()) {
      const own = ranges.filter(([, , who]) => who === index || who === SERIES.length);
      const times = Array.from({ length: 60 }, (_, time) => time);
      expect(times.filter((time) => overlapsAny(rest.rangesOf(labels), time, time))).toEqual(
        times.filter((time) => own.some(([min, length]) => time >= min && time <= min + length)),
      );
    }
  });
  fc.assert(property, { seed: 3 });
});

test('too many ranges are joined, and none is lost', () => {
  const backlog = new Backlog();
  const times = Array.from({ length: 1200 }, (_, i) => 2 * i * i);
  for (const time of times) backlog.add({ minTime: time, maxTime: time });
  const ranges = backlog.rangesOf(SERIES[0]);
  expect(ranges).toHaveLength(1000);
  expect(times.filter((time) => !overlapsAny(ranges, time, time))).toEqual([]);
});
