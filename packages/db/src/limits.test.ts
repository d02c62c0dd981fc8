import { temporaryFolder } from '@sediment-tsdb/harness';
import { LIMITS } from '@sediment-tsdb/labels';
import { expect, test } from 'vitest';
import { codeOf, contents, countSamples, openForTest, put, T0 } from './testing/fixtures.js';

const times = <Item>(count: number, item: (i: number) => Item): Item[] =>
  Array.from({ length: count }, (_, i) => item(i));

test.each([
  [
    'labels',
    (more: number) =>
      Object.fromEntries(times(LIMITS.labelsPerSeries - 1 + more, (i) => [`l${i}`, 'v'])),
  ],
  ['name bytes', (more: number) => ({ ['n'.repeat(LIMITS.labelNameBytes + more)]: 'v' })],
  [
    'value bytes',
    (more: number) => ({ a: 'é'.repeat(LIMITS.labelValueBytes / 2) + 'v'.repeat(more) }),
  ],
])('a series with the most %s survives every stage, and one more is refused', async (_, labels) => {
  const directory = temporaryFolder();
  let db = await openForTest(directory);
  put(db, T0, 1, labels(0));
  expect(codeOf(() => put(db, T0, 1, labels(1)))).toBe('LIMIT_EXCEEDED');
  const expected = contents(db.select());
  for (const step of [() => {}, () => db.compact({ all: true })]) {
    await step();
    await db.close();
    db = await openForTest(directory);
    expect(contents(db.select())).toEqual(expected);
  }
  expect(countSamples(db)).toBe(1);
});

test.each([
  ['bytes', `{a="${'x'.repeat(LIMITS.selectorBytes)}"}`],
  ['matchers', `{${times(LIMITS.matchersPerSelector + 1, (i) => `l${i}=""`)}}`],
  ['regex bytes', `{a=~"${'x?'.repeat(LIMITS.regexBytes)}"}`],
  ['regex instructions', `{a=~"${'[a-z]{1000}'.repeat(101)}"}`],
])('a selector of too many %s reads and deletes nothing', async (_, selector) => {
  const db = await openForTest();
  put(db, T0, 1);
  expect(codeOf(() => db.select(selector))).toBe('LIMIT_EXCEEDED');
  await expect(db.delete(['m', selector])).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  expect(countSamples(db)).toBe(1);
});

test('the labels of an exemplar take 128 characters, and no more', async () => {
  const db = await openForTest();
  const app = db.appender();
  const add = (length: number): unknown =>
    app.appendExemplar(
      { __name__: 'm' },
      { timestamp: T0, value: 1, labels: { a: 'é'.repeat(length) } },
    );
  expect(codeOf(() => add(128))).toBe('LIMIT_EXCEEDED');
  add(127);
  app.commit();
  expect(db.exemplars()).toHaveLength(1);
});

test('maxHeadSeries does not cap replay, and a flush makes room again', async () => {
  const directory = temporaryFolder();
  let db = await openForTest(directory);
  for (const id of ['a', 'b', 'c']) put(db, T0, 1, { id });
  await db.close();
  db = await openForTest(directory, { maxHeadSeries: 2 });
  put(db, T0 + 1, 1, { id: 'c' });
  expect(codeOf(() => put(db, T0 + 1, 1, { id: 'd' }))).toBe('LIMIT_EXCEEDED');
  await db.flush();
  put(db, T0 + 2, 1, { id: 'd' });
  expect(countSamples(db)).toBe(5);
});

test('series that were rolled back do not use up maxHeadSeries for good', async () => {
  const db = await openForTest(undefined, { maxHeadSeries: 2 });
  const app = db.appender();
  for (const id of ['a', 'b']) app.append({ __name__: 'm', id }, T0, 1);
  app.rollback();
  await db.flush();
  put(db, T0, 1);
  expect(countSamples(db)).toBe(1);
});
