import type { BlockMeta } from '@sediment-tsdb/block';
import { expect, test } from 'vitest';
import { planRetention, type RetentionOptions } from '../index.js';
import { block, namesOf, row } from '../testing/metas.js';

test.each<[string, BlockMeta[], Partial<RetentionOptions>, string]>([
  ['without limits nothing goes', row(0, 4), { retention: 0 }, ''],
  ['a block goes once it is as old as the retention', row(0, 4), { retention: 4 }, '0..2 2..4'],
  ['the newest block never ages', row(0, 1), { retention: 1, now: 9e9 }, ''],
  [
    'a block from the future ages no other',
    [block(96, 98), block(9e9, 9e9 + 2)],
    { retention: 15 },
    '',
  ],
  ['the size limit takes the oldest', row(0, 4), { retentionSize: 20 }, '0..2 2..4'],
  [
    'other files count against the size',
    row(0, 4),
    { retentionSize: 20, otherBytes: 1 },
    '0..2 2..4 4..6',
  ],
])('%s', (_, metas, options, expected) => {
  const blocks = metas.map((meta) => ({ meta, sizeBytes: 10 }));
  expect(namesOf(planRetention(blocks, { otherBytes: 0, now: 100, ...options }))).toBe(expected);
});
