import { expect, test } from 'vitest';
import {
  compareLabelLists,
  formatLabels,
  fromLabelList,
  type Labels,
  LIMITS,
  quote,
  toLabelList,
} from './index.js';

test('labels are sorted by UTF-8 bytes, and empty values are dropped', () => {
  const labels = { '😀': '1', '\uffff': '2', b: '', a: '3', 10: '4', 9: '5' };
  expect(toLabelList(labels)).toEqual(['10', '4', '9', '5', 'a', '3', '\uffff', '2', '😀', '1']);
});

test('a label named __proto__ is like any other', () => {
  const labels = fromLabelList(['__proto__', 'x', 'a', 'y']);
  expect(Object.getPrototypeOf(labels)).toBe(Object.prototype);
  expect(toLabelList(labels)).toEqual(['__proto__', 'x', 'a', 'y']);
});

test.each<[string, unknown]>([
  ['no labels', {}],
  ['only empty values', { a: '' }],
  ['an empty name', { '': 'a' }],
  ['a number', { a: 1 }],
  ['undefined', { a: undefined }],
  ['half a surrogate pair', { a: '\ud83d' }],
  ['null', null],
  ['an array', ['a', 'b']],
  ['a string', 'up'],
])('%s is refused', (_, labels) => {
  expect(() => toLabelList(labels as Labels)).toThrow(
    expect.objectContaining({ code: 'INVALID_LABELS' }),
  );
});

test('each limit admits its own size in bytes, and no more', () => {
  const many = (count: number): Labels =>
    Object.fromEntries(Array.from({ length: count }, (_, i) => [`l${i}`, 'v']));
  const sized = [
    (extra: number) => many(LIMITS.labelsPerSeries + extra),
    (extra: number) => ({ ['n'.repeat(LIMITS.labelNameBytes + extra)]: 'v' }),
    (extra: number) => ({ a: 'é'.repeat(LIMITS.labelValueBytes / 2 + extra) }),
  ];
  for (const labels of sized) {
    expect(fromLabelList(toLabelList(labels(0)))).toEqual(labels(0));
    expect(() => toLabelList(labels(1))).toThrow(
      expect.objectContaining({ code: 'LIMIT_EXCEEDED' }),
    );
  }
});

test('label sets compare pair by pair, with a prefix first', () => {
  const ordered = [
    ['a', '1'],
    ['a', '1', 'b', '1'],
    ['a', '\uffff'],
    ['a', '😀'],
    ['b', '0'],
  ];
  expect(ordered.toReversed().sort(compareLabelLists)).toEqual(ordered);
});

test('labels print as Go quotes them', () => {
  expect(formatLabels(['__name__', 'up', 'a.b', 'c'])).toBe('{__name__="up", "a.b"="c"}');
  expect(quote('\x00\x07\n"\\\x7f\x80\xa0é\u2028\ufeff😀\u{10ffff}')).toBe(
    '"\\x00\\a\\n\\"\\\\\\x7f\\u0080\\u00a0é\\u2028\\ufeff😀\\U0010ffff"',
  );
});
