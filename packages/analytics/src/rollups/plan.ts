import type { BlockMeta } from '@sediment-tsdb/block';
import type { TimeScale } from '@sediment-tsdb/db';
import type { RawInput, RollupRecord } from './rollup-block.js';
import type { Tier } from './tiers.js';

/** What planning knows of a roll-up block. */
export interface Planned {
  readonly meta: BlockMeta;
  readonly record: RollupRecord;
}

/** The inputs become one block of `stepMs`, or with no step they go. */
export interface Plan<Input> {
  readonly inputs: Input[];
  readonly stepMs: number | undefined;
}

const BLOCKS_PER_MERGE = 4;
/** Bounds the rows that one series of a merge takes in memory. */
const MAX_STEPS_PER_WINDOW = 16_384;
const WINDOWS_PER_RETENTION = 10;

/** The next change to the tiers, if one is due. Carrying out plans until there is none ends. */
export function planTiers<Input extends Planned>(
  blocks: readonly Input[],
  tiers: readonly Tier[],
  present: number,
  scale: TimeScale,
): Plan<Input> | undefined {
  for (const [index, { stepMs, retentionMs }] of tiers.entries()) {
    const own = blocks
      .filter(({ record }) => record.step === stepMs)
      .sort((a, b) => a.meta.minTime - b.meta.minTime);
    const expired = own.find(({ meta }) => present - meta.maxTime >= scale.fromMs(retentionMs));
    if (expired !== undefined) return { inputs: [expired], stepMs: tiers[index + 1]?.stepMs };

    const windowMs = Math.min(retentionMs / WINDOWS_PER_RETENTION, MAX_STEPS_PER_WINDOW * stepMs);
    const windows = groupBy(own, ({ meta }) => Math.floor(meta.minTime / scale.fromMs(windowMs)));
    // The newest window is still filling, and merging by level keeps its rewrites logarithmic.
    const levels = groupBy(windows.pop() ?? [], ({ meta }) => meta.compaction.level);
    const inputs =
      windows.find(({ length }) => length > 1) ??
      levels.find(({ length }) => length >= BLOCKS_PER_MERGE);
    if (inputs !== undefined) return { inputs, stepMs };
  }
  return undefined;
}

/** Splits blocks into runs that overlap, oldest first. Only within a run can a sample repeat. */
export function overlappingRuns<Input extends { readonly meta: BlockMeta }>(
  blocks: readonly Input[],
): Input[][] {
  const runs: Input[][] = [];
  let end = -Infinity;
  for (const block of blocks.toSorted((a, b) => a.meta.minTime - b.meta.minTime)) {
    if (block.meta.minTime >= end) runs.push([]);
    runs[runs.length - 1].push(block);
    end = Math.max(end, block.meta.maxTime);
  }
  return runs;
}

export function describeInput({ ulid, minTime, maxTime, compaction }: BlockMeta): RawInput {
  return {
    ulid,
    level: compaction.level,
    source: compaction.sources?.[0] ?? ulid,
    minTime,
    maxTime,
  };
}

/**
 * Whether every input of a roll-up is still among the raw blocks, itself or merged into another.
 * The roll-up must then go, since a merged block cannot give up a part of itself.
 */
export function isPremature({ inputs }: RollupRecord, raw: readonly BlockMeta[]): boolean {
  const holds = (input: RawInput, { ulid, minTime, maxTime, compaction }: BlockMeta): boolean =>
    ulid === input.ulid ||
    (compaction.level > input.level &&
      minTime <= input.minTime &&
      maxTime >= input.maxTime &&
      (compaction.sources ?? []).includes(input.source));
  return inputs?.every((input) => raw.some((meta) => holds(input, meta))) ?? false;
}

function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => number): Item[][] {
  const groups = new Map<number, Item[]>();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return [...groups.values()];
}
