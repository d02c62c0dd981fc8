import type { BlockEnvironment, BlockMeta, MergeSource, MetaTemplate } from '@sediment-tsdb/block';
import { type Task, TsdbError } from '@sediment-tsdb/bytes';
import { type MergeOptions, mergeSources } from './merge/merge-sources.js';

/** The time range of a block. */
export interface BlockRange {
  readonly minTime: number;
  /** Exclusive. */
  readonly maxTime: number;
}

export interface WriteOptions extends MergeOptions {
  /** They must not overlap. Samples outside all of them are left out. */
  readonly ranges: readonly BlockRange[];
  readonly hints?: readonly string[];
  /** More keys for every meta.json. */
  readonly meta?: MetaTemplate;
}

/**
 * Writes a level 1 block for each range that has samples, in one pass over `source`, whose chunks
 * may overlap, be unsorted and cross the ends of ranges.
 *
 * The blocks are finished and returned oldest first. After a failure, those finished before it stay.
 */
export function* writeBlocks(
  environment: BlockEnvironment,
  directory: string,
  source: MergeSource,
  options: WriteOptions,
): Task<BlockMeta[]> {
  const { hints = [], meta } = options;
  const compaction = { ...meta?.compaction, ...(hints.length > 0 && { hints: hints.toSorted() }) };
  const targets = sortRanges(options.ranges).map(({ minTime, maxTime }) => ({
    minTime,
    maxTime: maxTime - 1,
    meta: { ...meta, minTime, maxTime, compaction },
  }));
  if (targets.length === 0) return [];
  return yield* mergeSources(environment, directory, [source], targets, options);
}

function sortRanges(ranges: readonly BlockRange[]): BlockRange[] {
  const sorted = ranges
    .filter(({ minTime, maxTime }) => minTime !== maxTime)
    .sort((a, b) => a.minTime - b.minTime);
  let previousEnd = -Infinity;
  for (const { minTime, maxTime } of sorted) {
    const isWhole = Number.isSafeInteger(minTime) && Number.isSafeInteger(maxTime);
    if (!(isWhole && minTime >= previousEnd && maxTime > minTime)) {
      const reason = `the range from ${minTime} to ${maxTime} is invalid or overlaps another`;
      throw new TsdbError('INVALID_ARGUMENT', reason);
    }
    previousEnd = maxTime;
  }
  return sorted;
}
