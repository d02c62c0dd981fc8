import { decodeChunk, SampleBuffer } from '@sediment-tsdb/chunkenc';
import { temporaryFolder } from '@sediment-tsdb/harness';
import { compareLabelLists } from '@sediment-tsdb/labels';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  codeOf,
  contents,
  DAY,
  HOUR,
  MINUTE,
  openForTest,
  pairs,
  put,
  scrape,
  T0,
} from '../testing/fixtures.js';

describe('select', () => {
  test('both ends are included, and a series with nothing in the range is left out', async () => {
    const db = await openForTest();
    for (const time of [0, 10, 20, 30]) put(db, T0 + time, time);
    for (const flushed of [false, true]) {
      if (flushed) await db.flush();
      expect(pairs(db, 'm', { minTime: T0 + 10, maxTime: T0 + 20 })).toEqual([
        [T0 + 10, 10],
        [T0 + 20, 20],
      ]);
      expect([...db.select('m', { minTime: T0 + 11, maxTime: T0 + 19 })]).toEqual([]);
      expect([...db.select('m', { minTime: T0 + 20, maxTime: T0 })]).toEqual([]);
    }
  });

  test('series come once each and in label order, wherever they are stored', async () => {
    const text = fc.constantFrom('a', 'ab', 'b', 'Z', '\uff5e', '😀');
    const sets = fc.array(fc.dictionary(text, text, { minKeys: 1, maxKeys: 3 }), { maxLength: 40 });
    await fc.assert(
      fc.asyncProperty(sets, sets, async (flushed, recent) => {
        const db = await openForTest();
        db.insert(flushed.map((labels) => ({ labels, timestamp: T0, value: 1 })));
        await db.flush();
        db.insert(recent.map((labels) => ({ labels, timestamp: T0 + 1, value: 1 })));
        const lists = [...db.select()].map(({ labelList }) => labelList);
        const distinct = new Set(
          [...flushed, ...recent].map((set) => String(Object.entries(set).sort())),
        );
        expect(lists).toHaveLength(distinct.size);
        expect(lists.slice(1).every((list, i) => compareLabelLists(lists[i], list) < 0)).toBe(true);
      }),
      { seed: 1, numRuns: 40 },
    );
  });

  test('several selectors give their union', async () => {
    const db = await openForTest();
    scrape(db, { to: T0 + 2 * MINUTE, hosts: 3 });
    const union = contents(db.select(['load{host=~"0|1"}', '{host="1"}']));
    expect(union).toEqual(contents(db.select('load{host!="2"}')));
  });

  test('a query sees the commits before it and none after, whatever happens meanwhile', async () => {
    const db = await openForTest(temporaryFolder());
    scrape(db, { to: T0 + 4 * HOUR, hosts: 6 });
    await db.compact();
    scrape(db, { from: T0 + 1, to: T0 + HOUR, hosts: 6 });
    const expected = contents(db.select());
    const results = db.select();
    const events = [
      () => scrape(db, { from: T0 + 4 * HOUR, to: T0 + 9 * HOUR, hosts: 7 }),
      () => scrape(db, { from: T0 + 2, to: T0 + HOUR, hosts: 6 }),
      () => db.delete('load{host=~"2|3"}'),
      () => db.flush(),
      () => db.delete('load'),
      () => db.purge(),
    ];
    const seen = [];
    for (const event of events) {
      await event();
      seen.push(results.next().value);
    }
    expect(results.next().done).toBe(true);
    expect(db.stats().blocks).toEqual([]);
    await db.close();
    expect(contents(seen)).toEqual(expected);
  });

  test('a query that outlives its database fails', async () => {
    const db = await openForTest();
    put(db, T0, 1);
    const results = db.select();
    await db.close();
    expect(codeOf(() => results.next())).toBe('CLOSED');
  });

  test('the caller owns the arrays', async () => {
    const db = await openForTest();
    put(db, T0, 1);
    const [series] = db.select();
    series.samples().values.fill(9);
    expect([...series.samples().values]).toEqual([1]);
  });

  test('batches and chunks hold the same samples, with deletions and late samples applied', async () => {
    const db = await openForTest();
    scrape(db, { to: T0 + 14 * DAY, hosts: 1 });
    await db.delete('load', { minTime: T0 + DAY + 1, maxTime: T0 + 2 * DAY + 1 });
    scrape(db, { from: T0 + 1, to: T0 + 3 * HOUR, hosts: 1 });
    const [series] = db.select('load', { minTime: T0 + 5 * MINUTE });
    const times = [...series.samples().timestamps];

    const batches = [...series.batches()];
    expect(batches.length).toBeGreaterThan(1);
    expect(batches.flatMap(({ timestamps }) => [...timestamps])).toEqual(times);
    const decoded = new SampleBuffer();
    for (const chunk of series.chunks()) decodeChunk(chunk, decoded);
    expect([...decoded.toSamples().timestamps]).toEqual(times);
  });

  test('past maxQuerySamples a query fails, and only samples in the range count', async () => {
    const db = await openForTest(undefined, { maxQuerySamples: 10 });
    scrape(db, { to: T0 + HOUR });
    expect(pairs(db, 'load', { maxTime: T0 + 4 * MINUTE })).toHaveLength(10);
    expect(codeOf(() => pairs(db, 'load', { maxTime: T0 + 5 * MINUTE }))).toBe('LIMIT_EXCEEDED');
  });

  test('a bad selector or option fails at the call', async () => {
    const db = await openForTest();
    expect(codeOf(() => db.select('load{host='))).toBe('INVALID_SELECTOR');
    expect(codeOf(() => db.select('load{host=~"("}'))).toBe('INVALID_SELECTOR');
    expect(codeOf(() => db.select('load', { from: 0 }))).toBe('INVALID_ARGUMENT');
    expect(codeOf(() => db.select('load', { minTime: '1' }))).toBe('INVALID_ARGUMENT');
    expect(codeOf(() => db.select('load', { aggregate: 'sum' }))).toBe('INVALID_ARGUMENT');
  });
});

test('latest gives the last visible sample, and nothing for a series that ended', async () => {
  const db = await openForTest();
  scrape(db, { to: T0 + 5 * HOUR, hosts: 3 });
  await db.compact();
  await db.delete('{host="1"}', { minTime: T0 + 61 * MINUTE });
  db.insert([{ metric: 'load', labels: { host: '2' }, timestamp: T0 + 5 * HOUR, stale: true }]);
  const last = (range) =>
    [...db.latest('load', range)].map(({ labels, value }) => [labels.host, value]);
  expect(last({})).toEqual([
    ['0', 299],
    ['1', 60],
  ]);
  expect(last({ maxTime: T0 + 130.5 * MINUTE })).toEqual([
    ['0', 130],
    ['1', 60],
    ['2', 130],
  ]);
});

test('series and labels follow the selector, the range and deletions', async () => {
  const db = await openForTest();
  put(db, T0, 1, { old: 'x', host: 'a' });
  await db.flush();
  put(db, T0 + DAY, 1, { host: 'b', zone: 'z' });
  put(db, T0 + DAY, 1, { host: 'c' });
  expect(db.labelNames()).toEqual(['__name__', 'host', 'old', 'zone']);
  expect(db.labelNames({ minTime: T0 + 1 })).toEqual(['__name__', 'host', 'zone']);
  expect(db.labelValues('host', { match: '{zone=""}' })).toEqual(['a', 'c']);
  expect([...db.series('m', { maxTime: T0 })]).toEqual([{ __name__: 'm', host: 'a', old: 'x' }]);
  await db.delete('{host=~"a|b"}');
  expect([db.labelNames(), db.labelValues('host'), db.labelValues('none')]).toEqual([
    ['__name__', 'host'],
    ['c'],
    [],
  ]);
});

test('reused memory holds the right samples until the same query lends it again', async () => {
  const db = await openForTest();
  for (const [metric, count] of Object.entries({ a: 2, b: 500, c: 3 }))
    db.insert(
      Array.from({ length: count }, (_, i) => ({ metric, timestamp: i, value: count + i })),
    );
  const [other] = db.select('c');
  const lent = [...db.select()].map((series) => {
    const samples = series.samples({ reuse: true });
    other.samples({ reuse: true });
    expect(samples).toEqual(series.samples());
    expect([...series.batches({ reuse: true })]).toEqual([series.samples()]);
    return samples;
  });
  expect(lent[2].values.buffer).toBe(lent[1].values.buffer);
  expect(() => other.samples({ resue: true })).toThrow(/"resue" is an unknown option/);
});
