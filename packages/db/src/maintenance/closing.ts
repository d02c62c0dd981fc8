import { isInOrder } from '@sediment-tsdb/block';
import { runTask, type TaskOptions } from '@sediment-tsdb/bytes';
import { planFullCompaction } from '@sediment-tsdb/compactor';
import { merge, planContext, sizeOf } from './compaction.js';
import { flush, flushJobs } from './flush.js';
import type { Workshop } from './workshop.js';

/** Closing finishes merges up to this size, so that short-lived programs get compacted too. */
export const MAX_CLOSING_MERGE_BYTES: number = 32 * 2 ** 20;

/**
 * Tidies the time that blocks of late samples share with the head, once commits have ended:
 *
 * - `promtool tsdb dump` reads no logged sample from before the end of any block;
 * - Prometheus reads no logged exemplar from before the end of an in-order block;
 * - Prometheus warns of blocks that overlap.
 */
export async function settleLateBlocks(shop: Workshop, options: TaskOptions): Promise<void> {
  const { head, blocks, settings } = shop.store;
  const floor = planContext(shop).headFloor;
  const end = blocks.metas
    .filter((meta) => !isInOrder(meta))
    .reduce((latest, { maxTime }) => Math.max(latest, maxTime), -Infinity);
  // A strict database would refuse what it later gets for that time.
  if (end <= floor || settings.outOfOrderWindow === 0) return;

  const isHeadBehind = head.minTime < end;
  // No chunk crosses the end of a range. Prometheus would read one that crossed the end of a block
  // from chunks_head, whole, and without the tombstones of its first part.
  const reach = isHeadBehind
    ? Math.ceil(end / settings.blockDuration) * settings.blockDuration
    : end;
  const hasExemplars = head.exemplars([]).some(({ timestamp: t }) => t >= floor && t < reach);
  if (isHeadBehind && hasExemplars) await copyHead(shop, reach, options);
  else if (isHeadBehind) await flush(shop, reach, options);
  // Without autoCompact, closing merges only what it has itself made overlap.
  else if (!settings.autoCompact) return;

  const context = planContext(shop);
  // With nothing left in the log to hide, an in-order block may reach as far as the late ones do.
  if (!hasExemplars && head.minTime >= end && !head.status().hasUnfinishedFlush) {
    const horizon = shop.store.now() + settings.maxFuture;
    context.headFloor = Math.max(context.headFloor, Math.min(end, horizon));
  }
  for (const inputs of planFullCompaction(blocks.metas, { ...context, maxDuration: 0 })) {
    const isNearHead = inputs.length > 1 && inputs.some(({ maxTime }) => maxTime > floor);
    if (isNearHead && sizeOf(shop, inputs) <= MAX_CLOSING_MERGE_BYTES)
      await merge(shop, inputs, options);
  }
}

/** Repeats the in-order samples before `end` as late ones, which leaves the log as it is. */
async function copyHead(shop: Workshop, end: number, options: TaskOptions): Promise<void> {
  const { head, directory } = shop.store;
  // No block may hold part of a commit whose rest could be lost.
  await head.sync();
  const { inOrder } = await runTask(head.export('all'), options);
  if (inOrder === undefined) return;
  const range = { ...inOrder.range, maxTime: Math.min(inOrder.range.maxTime, end - 1) };
  const parts = { inOrder: undefined, late: [{ ...inOrder, range }] };
  for (const job of flushJobs(shop, parts, directory)) await shop.writeBlocks(job, options);
  shop.loadBlocks();
}
