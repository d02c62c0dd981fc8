import type { BlockMeta } from '@sediment-tsdb/block';
import {
  findStretches,
  groupFamilies,
  type PlanContext,
  type Stretch,
  splitAtHead,
} from './families.js';

/** Blocks that overlap are merged whatever the limits, and no block is split to meet them. */
export interface FullPlanOptions extends PlanContext {
  /** The longest time that a merge may span. The default is no limit. */
  readonly maxDuration?: number;
  /** The most bytes, as given by `sizes`, that may go into one merge. The default is no limit. */
  readonly maxBytes?: number;
  /** The size of each block, by name. */
  readonly sizes?: ReadonlyMap<string, number>;
}

/**
 * Merges that leave as few blocks as the limits allow, and no tombstones. They share no block, so
 * they can run in any order.
 */
export function planFullCompaction(
  blocks: readonly BlockMeta[],
  options: FullPlanOptions,
): BlockMeta[][] {
  return groupFamilies(blocks, options)
    .flatMap((family) => splitAtHead(findStretches(family), options.headFloor))
    .flatMap((stretches) => pack(stretches, options))
    .filter((group) => group.length > 1 || (group[0].stats.numTombstones ?? 0) > 0);
}

function pack(stretches: readonly Stretch[], options: FullPlanOptions): BlockMeta[][] {
  const { maxDuration = Infinity, maxBytes = Infinity, sizes } = options;
  const groups: BlockMeta[][] = [];
  let groupBytes = 0;
  for (const { blocks, maxTime, followsSkipped } of stretches) {
    const bytes = blocks.reduce((sum, { ulid }) => sum + (sizes?.get(ulid) ?? 0), 0);
    const group = groups.at(-1);
    const fits =
      group && maxTime - group[0].minTime <= maxDuration && groupBytes + bytes <= maxBytes;
    if (fits && !followsSkipped) {
      group.push(...blocks);
      groupBytes += bytes;
    } else {
      groups.push(blocks);
      groupBytes = bytes;
    }
  }
  return groups;
}
