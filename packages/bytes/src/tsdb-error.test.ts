import { expect, test } from 'vitest';
import { hasCode, locate, TsdbError } from './index.js';

test('an error is given its place once, and keeps its code', () => {
  const located = locate(new TsdbError('CORRUPTION', 'bad checksum'), 'wal/00000007', 0);
  expect(located).toMatchObject({ message: 'wal/00000007, offset 0: bad checksum', offset: 0 });
  expect(locate(located, 'wal')).toBe(located);
  expect([hasCode(located, 'IO', 'CORRUPTION'), hasCode(located, 'IO')]).toEqual([true, false]);
});

test('a foreign error passes through, and has no code', () => {
  const error = Object.assign(new Error('other'), { code: 'IO' });
  expect(locate(error, 'index')).toBe(error);
  expect(hasCode(error, 'IO')).toBe(false);
});
