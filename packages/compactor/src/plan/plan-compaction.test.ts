import { type BlockMeta, isInOrder } from '@sediment-tsdb/block';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { blockRanges, type PlanOptions, planCompaction, planFullCompaction } from '../index.js';
import { mergedMeta } from '../merged-meta.js';
import { block, LATE, namesOf, row } from '../testing/metas.js';

const OPTIONS = { ranges: [2, 6, 18], headFloor: 1000, skip: new Set<string>() };
const STALE = { compaction: { level: 1, hints: ['from-stale-series'] } };
const FAILED = { compaction: { level: 1, failed: true } };
const deleted = (numTombstones: number) => ({ stats: { numSeries: 99, numTombstones } });

function plan(blocks: BlockMeta[], options?: Partial<PlanOptions>): string {
  return namesOf(planCompaction(blocks.toReversed(), { ...OPTIONS, ...options }));
}

test('levels grow by three up to the limit, and there is always a first', () => {
  expect(blockRanges(2, 36)).toEqual([2, 6, 18]);
  expect(blockRanges(2, 1)).toEqual([2]);
  expect(blockRanges(2, Infinity)).toHaveLength(10);
  expect(() => blockRanges(0, 1)).toThrow('block duration');
});

test.each<[string, BlockMeta[], string]>([
  ['the newest block is left alone', row(0, 3), ''],
  ['a full window is merged', row(0, 4), '0..2 2..4 4..6'],
  ['a window that may still fill waits', [...row(0, 2), block(6, 8)], ''],
  ['a window that was passed is merged with its gap', [...row(0, 2), ...row(6, 2)], '0..2 2..4'],
  ['windows round down before 1970', row(-4, 5), '-4..-2 -2..0'],
  [
    'a block across a boundary waits for a longer window',
    [block(0, 4), block(4, 8), ...row(18, 2)],
    '0..4 4..8',
  ],
  [
    'overlaps come first',
    [...row(0, 4), block(20, 30), block(21, 22), block(29, 31)],
    '20..30 21..22 29..31',
  ],
  ['late blocks merge with in-order ones', [block(0, 2), block(1, 2, LATE)], '0..2 1..2'],
  [
    'stale series merge only with each other',
    [block(0, 3), block(0, 2, STALE), block(1, 2, STALE)],
    '0..2 1..2',
  ],
  [
    'external labels keep blocks apart',
    [block(0, 2), block(1, 2, { thanos: { labels: { a: 'b' } } })],
    '',
  ],
  [
    'resolutions keep blocks apart',
    [block(0, 2), block(1, 2, { thanos: { downsample: { resolution: 5 } } })],
    '',
  ],
  [
    'a failed block is not bridged',
    [block(0, 2), block(2, 4, FAILED), block(4, 6), block(20, 22)],
    '',
  ],
  ['a failed block holds up no other', [block(0, 2, FAILED), ...row(2, 4)], '2..4 4..6'],
  [
    'a long block is rewritten past 5% of tombstones',
    [block(0, 6, deleted(6)), ...row(18, 2)],
    '0..6',
  ],
  ['a long block is kept at 5% of tombstones', [block(0, 6, deleted(5)), block(6, 8)], ''],
  ['a short block is kept while it has series left', [block(0, 2, deleted(98)), block(2, 4)], ''],
  [
    'a short block is rewritten if all may be gone',
    [block(0, 2, deleted(99)), block(2, 4)],
    '0..2',
  ],
])('%s', (_, blocks, expected) => {
  expect(plan(blocks)).toBe(expected);
});

test('late blocks that reach past the head merge only with each other', () => {
  const blocks = [block(0, 2), block(1, 4, LATE)];
  expect(plan(blocks, { headFloor: 2 })).toBe('');
  expect(plan([...blocks, block(2, 4, LATE)], { headFloor: 2 })).toBe('1..4 2..4');
  expect(plan(blocks, { headFloor: 4 })).toBe('0..2 1..4');
});

test('blocks from the far future neither hasten nor hold up the others', () => {
  const future = row(6e9, 2);
  expect(plan([...row(0, 2), ...future], { headFloor: 4 })).toBe('');
  expect(plan([...row(0, 4), ...future], { headFloor: 8 })).toBe('0..2 2..4 4..6');
});

test('a full compaction makes as few blocks as the limits allow, and purges tombstones', () => {
  const planAll = (blocks: BlockMeta[], options: object) =>
    planFullCompaction(blocks, { ...OPTIONS, ...options }).map(namesOf);
  const blocks = row(0, 5);
  expect(planAll(blocks, {})).toEqual([namesOf(blocks)]);
  expect(planAll(blocks, { maxDuration: 4 })).toEqual(['0..2 2..4', '4..6 6..8']);
  expect(planAll(blocks, { skip: new Set(['4..6']) })).toEqual(['0..2 2..4', '6..8 8..10']);
  const sizes = new Map(blocks.map(({ ulid }) => [ulid, 10]));
  expect(planAll(blocks, { maxBytes: 30, sizes })).toEqual(['0..2 2..4 4..6', '6..8 8..10']);
  expect(planAll([block(0, 2, deleted(1)), block(9e9, 9e9 + 2)], {})).toEqual(['0..2']);
});

test('plans come to an end, never hide the log, and make no overlap with a skipped block', () => {
  const shape = fc.tuple(
    fc.integer({ min: -20, max: 20 }),
    fc.constantFrom(1, 2, 2, 7),
    fc.constantFrom({}, {}, LATE, FAILED),
  );
  const overlaps = (a: BlockMeta, b: BlockMeta) => a.minTime < b.maxTime && b.minTime < a.maxTime;
  const property = fc.property(
    fc.array(shape, { maxLength: 20, size: 'max' }),
    fc.integer({ min: -40, max: 50 }),
    (shapes, headFloor) => {
      let blocks = shapes.map(([at, duration, rest]) => block(2 * at, 2 * at + duration, rest));
      const failed = blocks.filter((meta) => meta.compaction.failed);
      const options = { ...OPTIONS, headFloor };
      const merge = (inputs: BlockMeta[]): BlockMeta => {
        const merged = block(0, 0, mergedMeta(inputs) as Partial<BlockMeta>);
        expect(inputs.some((meta) => failed.includes(meta))).toBe(false);
        if (isInOrder(merged)) {
          const hidden = Math.max(
            headFloor,
            ...inputs.filter(isInOrder).map((meta) => meta.maxTime),
          );
          expect(merged.maxTime).toBeLessThanOrEqual(hidden);
        }
        // Late blocks past the head never merge with in-order ones, so such an overlap is harmless.
        if (isInOrder(merged) || merged.maxTime <= headFloor) {
          for (const other of failed.filter((meta) => overlaps(meta, merged))) {
            expect(inputs.some((meta) => overlaps(meta, other))).toBe(true);
          }
        }
        return merged;
      };
      planFullCompaction(blocks, options).forEach(merge);
      for (let round = 0; round < shapes.length; round++) {
        const inputs = planCompaction(blocks, options);
        if (inputs.length > 0)
          blocks = [...blocks.filter((meta) => !inputs.includes(meta)), merge(inputs)];
      }
      expect(planCompaction(blocks, options)).toEqual([]);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 500 });
});
