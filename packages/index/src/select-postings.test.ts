import { seededRandom } from '@sediment-tsdb/harness';
import { labelValue, Matcher, matchesAll, parseSelector } from '@sediment-tsdb/labels';
import { expect, test, vi } from 'vitest';
import { IndexReader, selectPostings } from './index.js';
import { fileOf, seriesOf, writeIndex } from './testing/fixtures.js';

const series = seriesOf(
  Array.from({ length: 4000 }, (_, i) => ({
    job: ['api', 'db', 'api-é'][i % 3],
    pod: i % 11 === 0 ? '' : `${['p', 'p😀', 'p\uffff', 'q'][i % 4]}${i}`,
    shard: `${i % 97}`,
    zone: i % 500 === 0 ? 'rare' : '',
  })),
);
const bytes = writeIndex(series);

const VALUES: Record<string, string[]> = {
  job: ['api', 'api.*', 'db|api-é', '.*é', 'db|'],
  pod: ['p4', 'p1.*', 'p😀.*', 'p\uffff1.+', '.*7', 'q\\d*3', 'q3|q7|p8', 'z.*', 'a.*', '(p.*)?'],
  shard: ['5', '[1-3]', '9.*', '\\d', '[1-8][0-9]'],
  zone: ['rare', 'r.*'],
  absent: ['x'],
  '': ['x'],
};

test.each([true, false])('selecting agrees with testing each series (mapped: %s)', (isMapped) => {
  const random = seededRandom(Number(isMapped));
  const reader = new IndexReader(fileOf(bytes, isMapped));
  const all = reader.allPostings();
  let withResults = 0;
  for (let round = 0; round < 600; round++) {
    const matchers = Array.from({ length: random.integer(0, 3) }, () => {
      const name = random.pick(Object.keys(VALUES));
      const operator = random.pick(['=', '!=', '=~', '=~', '!~'] as const);
      return new Matcher(name, operator, random.pick([...VALUES[name], '', '.*', '.+']));
    });
    const expected = all.filter((_, i) => matchesAll(matchers, series[i].labels)).join();
    expect(reader.select(matchers).join(), matchers.join()).toBe(expected);
    expect(selectPostings(reader, matchers).join(), matchers.join()).toBe(expected);
    if (expected !== '') withResults++;
  }
  expect(withResults).toBeGreaterThan(250);
});

test('a result is never a view of a list of the source', () => {
  const list = Uint32Array.of(1, 2, 3);
  const source = { allPostings: () => list, postings: () => list, postingsWhere: () => [list] };
  for (const selector of ['{}', '{a="b"}', '{a=~".+"}', '{a="b", c!="d"}']) {
    selectPostings(source, parseSelector(selector)).fill(0);
  }
  expect([...list]).toEqual([1, 2, 3]);
});

test('a few candidates are tested without scanning a large label', () => {
  const reader = new IndexReader(fileOf(bytes));
  const matchers = parseSelector('{pod=~".*500", zone="rare"}');
  const tested = vi.spyOn(matchers[0], 'matches');
  const expected = series.filter(({ labels }) => labelValue(labels, 'pod').endsWith('500'));
  expect(reader.select(matchers)).toHaveLength(expected.length);
  expect(tested.mock.calls.length).toBeLessThan(20);
});

test('only values with the prefix are tested', () => {
  const accept = vi.fn(() => true);
  new IndexReader(fileOf(bytes)).postingsWhere('pod', accept, 'q39');
  const expected = series.filter(({ labels }) => labelValue(labels, 'pod').startsWith('q39'));
  expect(accept).toHaveBeenCalledTimes(expected.length);
});
