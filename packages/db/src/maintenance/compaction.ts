import { join, sep } from 'node:path';
import type { BlockMeta } from '@sediment-tsdb/block';
import { hasCode, type TaskOptions } from '@sediment-tsdb/bytes';
import { planCompaction, planFullCompaction } from '@sediment-tsdb/compactor';
import type { SharedBlock } from '../block-set.js';
import { currentExpiries, type Store } from '../store.js';
import type { Workshop } from './workshop.js';

/** Keeps a merge of everything well short of the 64 GiB that an index can address. */
const MAX_FULL_MERGE_BYTES = 32 * 2 ** 30;

/** The blocks to merge next, or none. */
export function nextMerge(shop: Workshop): BlockMeta[] {
  const context = planContext(shop);
  const { blocks } = shop.store;
  const plan = planCompaction(blocks.metas, { ...context, ranges: shop.durations });
  if (plan.length > 0) return plan;
  const expired = blocks.live.find(
    (shared) => !context.skip.has(shared.name) && hasExpiredSeries(shop.store, shared, 'wholly'),
  );
  return expired === undefined ? [] : [expired.meta];
}

/** The merges that leave as few blocks as the limits allow. */
export function fullMerges(shop: Workshop): BlockMeta[][] {
  const { blocks, settings } = shop.store;
  return planFullCompaction(blocks.metas, {
    ...planContext(shop),
    maxDuration: Math.max(settings.maxBlockDuration, settings.blockDuration),
    maxBytes: MAX_FULL_MERGE_BYTES,
    sizes: new Map(blocks.live.map(({ name, block }) => [name, block.sizeBytes])),
  });
}

/** Whether a retention rule covers a series of the block for all of its time, or for any. */
export function hasExpiredSeries(
  store: Store,
  { block }: SharedBlock,
  how: 'wholly' | 'partly',
): boolean {
  const time = how === 'wholly' ? block.meta.maxTime - 1 : block.meta.minTime;
  return currentExpiries(store).some(
    ({ matchers, before }) => time < before && block.select(matchers).length > 0,
  );
}

/**
 * Replaces blocks with their merge. If one of them is at fault, or the result would be too large,
 * they all stay, and those to blame are left out of later plans.
 */
export async function merge(
  shop: Workshop,
  inputs: readonly BlockMeta[],
  options: TaskOptions,
): Promise<void> {
  const { directory, blocks, settings } = shop.store;
  const ulids = inputs.map(({ ulid }) => ulid);
  let merged: BlockMeta | undefined;
  try {
    const job = { kind: 'compact', directory, ulids, options: shop.mergeOptions() } as const;
    [merged] = await shop.writeBlocks(job, options);
  } catch (error) {
    if (!hasCode(error, 'CORRUPTION', 'UNSUPPORTED_FORMAT', 'LIMIT_EXCEEDED')) throw error;
    const culprit = ulids.find((ulid) =>
      `${error.file}${sep}`.startsWith(join(directory, ulid, sep)),
    );
    for (const ulid of culprit === undefined ? ulids : [culprit]) shop.skipped.set(ulid, error);
    shop.report(error);
    return;
  }
  shop.loadBlocks();
  blocks.retire(ulids);
  shop.counts.compactions++;
  const outcome = merged ? `block ${merged.ulid}, level ${merged.compaction.level}` : 'nothing';
  settings.logger.info(`compacted ${ulids.join(', ')} into ${outcome}`);
  await shop.removeObsoleteBlocks();
}

export function sizeOf(shop: Workshop, metas: readonly BlockMeta[]): number {
  return shop.store.blocks.live
    .filter(({ name }) => metas.some(({ ulid }) => ulid === name))
    .reduce((total, { block }) => total + block.sizeBytes, 0);
}

export function planContext(shop: Workshop): { headFloor: number; skip: Set<string> } {
  const { blocks, settings } = shop.store;
  const guards = blocks.metas.filter((meta) => blocks.hasObsoleteParent(meta));
  const { floor, hasUnfinishedFlush } = shop.store.head.status();
  const blocksEnd = blocks.floor(shop.store.now() + settings.maxFuture);
  return {
    // Until a flush has finished, the log may hold the only copy of samples below the head's floor.
    headFloor: hasUnfinishedFlush ? Math.min(blocksEnd, floor) : floor,
    skip: new Set([...shop.skipped.keys(), ...guards.map(({ ulid }) => ulid)]),
  };
}
