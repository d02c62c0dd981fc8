import {
  type BlockMeta,
  externalLabelsOf,
  isInOrder,
  PARTIAL_HINTS,
  resolutionOf,
} from '@sediment-tsdb/block';

/** What a planner must know besides the blocks. */
export interface PlanContext {
  /** The time from which the log may hold samples that no block has. */
  readonly headFloor: number;
  /** Names of blocks that are not to be touched. */
  readonly skip: ReadonlySet<string>;
}

/** Blocks that may merge with each other. Both lists are in order of `minTime`. */
export interface Family {
  readonly usable: BlockMeta[];
  readonly skipped: BlockMeta[];
}

/** Blocks that cover one stretch of time with no gap. They are in order of `minTime`. */
export interface Stretch {
  readonly blocks: BlockMeta[];
  readonly minTime: number;
  maxTime: number;
  /** Whether a skipped block lies in the gap before it, so that no merge may bridge that gap. */
  followsSkipped: boolean;
}

/** Equal for blocks whose series mean the same: the same external labels and resolution. */
export function originOf(meta: BlockMeta): string {
  const labels = Object.entries(externalLabelsOf(meta)).sort(([a], [b]) => (a < b ? -1 : 1));
  return JSON.stringify([resolutionOf(meta), labels]);
}

/** Ordinary blocks come first, then those of stale series, then those of selected series. */
export function groupFamilies(blocks: readonly BlockMeta[], context: PlanContext): Family[] {
  const families = new Map<string, Family>();
  for (const meta of blocks.toSorted(compareBlocks)) {
    const { hints = [], failed, deletable } = meta.compaction;
    const partial = PARTIAL_HINTS.findIndex((hint) => hints.includes(hint)) + 1;
    // Merged with an in-order block, such a block would lose its hint, and the result would make
    // the next replay skip samples that only the log has.
    const wouldHideLog = partial === 0 && !isInOrder(meta) && meta.maxTime > context.headFloor;
    const key = `${partial} ${wouldHideLog} ${originOf(meta)}`;
    const family = families.get(key) ?? { usable: [], skipped: [] };
    families.set(key, family);
    const isSkipped = failed || deletable || context.skip.has(meta.ulid);
    (isSkipped ? family.skipped : family.usable).push(meta);
  }
  return [...families].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, family]) => family);
}

/** Joins the usable blocks that overlap. A block that overlaps none is a stretch of its own. */
export function findStretches({ usable, skipped }: Family): Stretch[] {
  const stretches: Stretch[] = [];
  let nextSkipped = 0;
  for (const meta of usable) {
    const { minTime, maxTime } = meta;
    const last = stretches.at(-1);
    if (last !== undefined && minTime < last.maxTime) {
      last.blocks.push(meta);
      last.maxTime = Math.max(last.maxTime, maxTime);
      continue;
    }
    // A skipped block that overlaps a neighbour already is no obstacle: no merge makes that worse.
    let followsSkipped = false;
    for (; nextSkipped < skipped.length && skipped[nextSkipped].minTime < minTime; nextSkipped++) {
      const other = skipped[nextSkipped];
      followsSkipped ||= other.minTime >= (last?.maxTime ?? Infinity) && other.maxTime <= minTime;
    }
    stretches.push({ blocks: [meta], minTime, maxTime, followsSkipped });
  }
  return stretches;
}

/**
 * Parts the stretches behind the head from those dated ahead of it. A merge across the head would
 * overlap every block that it writes later, and a block from the far future must not count as the
 * newest, which tells how far the others are complete.
 */
export function splitAtHead(stretches: readonly Stretch[], headFloor: number): Stretch[][] {
  return [
    stretches.filter(({ minTime }) => minTime < headFloor),
    stretches.filter(({ minTime }) => minTime >= headFloor),
  ];
}

export function compareBlocks(a: BlockMeta, b: BlockMeta): number {
  return a.minTime - b.minTime || a.maxTime - b.maxTime || (a.ulid < b.ulid ? -1 : 1);
}
