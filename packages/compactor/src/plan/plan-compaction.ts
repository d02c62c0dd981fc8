import type { BlockMeta } from '@sediment-tsdb/block';
import { TsdbError } from '@sediment-tsdb/bytes';
import {
  type Family,
  findStretches,
  groupFamilies,
  type PlanContext,
  type Stretch,
  splitAtHead,
} from './families.js';

export interface PlanOptions extends PlanContext {
  /** The durations of the levels, shortest first. See `blockRanges`. */
  readonly ranges: readonly number[];
}

const LEVEL_FACTOR = 3;
const MAX_LEVELS = 10;
/** Tombstones per series above which a long block is worth rewriting. */
const TOMBSTONE_SHARE = 0.05;

/** The durations of the levels: `blockDuration`, then each three times the last, to `maxDuration`. */
export function blockRanges(blockDuration: number, maxDuration: number): number[] {
  if (!(Number.isSafeInteger(blockDuration) && blockDuration > 0)) {
    const reason = `the block duration is ${blockDuration}; give whole milliseconds above 0`;
    throw new TsdbError('INVALID_ARGUMENT', reason);
  }
  return Array.from({ length: MAX_LEVELS }, (_, i) => blockDuration * LEVEL_FACTOR ** i).filter(
    (range, level) => level === 0 || range <= maxDuration,
  );
}

/**
 * The blocks to merge next, oldest first, or none. Overlaps come first, then a level that has
 * filled up, then a block with many tombstones. Carrying out plans until there is none always ends.
 */
export function planCompaction(blocks: readonly BlockMeta[], options: PlanOptions): BlockMeta[] {
  for (const family of groupFamilies(blocks, options)) {
    const plan = planFamily(family, options);
    if (plan !== undefined) return plan;
  }
  return [];
}

function planFamily(family: Family, { ranges, headFloor }: PlanOptions): BlockMeta[] | undefined {
  const stretches = findStretches(family);
  const overlapping = stretches.find(({ blocks }) => blocks.length > 1);
  if (overlapping !== undefined) return overlapping.blocks;

  for (const side of splitAtHead(stretches, headFloor)) {
    // The newest block is left alone, so that a backup has one block duration to pick it up.
    const settled = side.slice(0, -1);
    const plan = findFullLevel(settled, ranges) ?? findMostlyDeleted(settled, ranges);
    if (plan !== undefined) return plan.flatMap(({ blocks }) => blocks);
  }
  return undefined;
}

function findFullLevel(settled: Stretch[], ranges: readonly number[]): Stretch[] | undefined {
  const latestStart = settled.at(-1)?.minTime ?? -Infinity;
  for (const range of ranges.slice(1)) {
    for (let first = 0, end = 0; first < settled.length; first = Math.max(end, first + 1)) {
      end = endOfWindow(settled, first, range);
      if (end - first < 2) continue;
      const { maxTime } = settled[end - 1];
      // Otherwise the window may still get another block, and would be merged twice.
      const isComplete = maxTime - settled[first].minTime === range || maxTime <= latestStart;
      if (isComplete) return settled.slice(first, end);
    }
  }
  return undefined;
}

/** The end of the run from `first` that fits in one window. Windows start at multiples of `range`. */
function endOfWindow(settled: Stretch[], first: number, range: number): number {
  const limit = (Math.floor(settled[first].minTime / range) + 1) * range;
  let end = first;
  while (end < settled.length && settled[end].maxTime <= limit) {
    if (end > first && settled[end].followsSkipped) break;
    end++;
  }
  return end;
}

/** A short block will soon be merged anyway, so it is rewritten only if every series may be gone. */
function findMostlyDeleted(settled: Stretch[], ranges: readonly number[]): Stretch[] | undefined {
  const longRange = ranges[ranges.length >> 1];
  const found = settled.findLast(({ blocks, minTime, maxTime }) => {
    const { numTombstones = 0, numSeries = 0 } = blocks[0].stats;
    if (maxTime - minTime < longRange) return numTombstones > 0 && numTombstones >= numSeries;
    return numTombstones / (numSeries + 1) > TOMBSTONE_SHARE;
  });
  return found && [found];
}
