import { runTask, type TaskOptions, TsdbError } from '@sediment-tsdb/bytes';
import type { Interval } from '@sediment-tsdb/chunkenc';
import type { Matcher } from '@sediment-tsdb/labels';
import { currentExpiries } from '../store.js';
import { hasExpiredSeries, merge } from './compaction.js';
import { flush, flushLate } from './flush.js';
import type { Workshop } from './workshop.js';

/** Durably hides the matching samples. A failure or a crash may leave it done in part. */
export async function deleteSamples(
  shop: Workshop,
  matchers: readonly Matcher[],
  range: Interval,
  options: TaskOptions,
): Promise<void> {
  const { head, blocks, environment } = shop.store;
  for (const extension of shop.extensions) await extension.beforeDelete?.(matchers, range, options);
  // Tombstones reach neither late samples nor the copies that a restart could bring back.
  const status = head.status();
  if (status.holdsLateChunks || status.syncFailure !== undefined) {
    await flush(shop, Infinity, options);
  } else if (
    status.hasUnfinishedFlush ||
    status.lateLogIsStale ||
    head.hasLateSamples(matchers, range)
  ) {
    await flushLate(shop, options);
  }
  await shop.removeObsoleteBlocks();
  const unguarded = blocks.findUnguarded();
  if (unguarded !== undefined) {
    const reason = 'this block cannot be removed, and a restart would serve it again. Try again.';
    throw new TsdbError('IO', reason, { file: unguarded, cause: shop.lastError?.cause });
  }

  if (head.delete(matchers, range)) await flush(shop, -Infinity, options);
  await head.sync();
  for (const { block, meta } of blocks.live) {
    if (meta.minTime > range.maxTime || meta.maxTime <= range.minTime) continue;
    const changed = await runTask(block.delete(matchers, range), options);
    // The same deletion may have been cut short just before this sync.
    if (!changed && block.hasDeletions) environment.fs.syncDirectory(block.directory);
  }
}

/** Rewrites every file that holds deleted samples, or samples that a retention rule hides. */
export async function purge(shop: Workshop, options: TaskOptions): Promise<void> {
  const { store } = shop;
  await flush(shop, Infinity, options);
  // Exemplars outlast a flush, in the log.
  for (const { matchers, before } of currentExpiries(store)) {
    if (!store.head.exemplars(matchers).some(({ timestamp }) => timestamp < before)) continue;
    store.head.delete(matchers, { minTime: -Infinity, maxTime: before - 1 });
    await flush(shop, -Infinity, options);
  }
  await shop.removeObsoleteBlocks();
  const marked = store.blocks.live.filter(
    (shared) => shared.block.hasDeletions || hasExpiredSeries(store, shared, 'partly'),
  );
  for (const { meta } of marked) {
    if (!store.blocks.hasObsoleteParent(meta)) await merge(shop, [meta], options);
  }
  const failure = marked.map(({ name }) => shop.skipped.get(name)).find(Boolean);
  if (failure !== undefined && marked.some((shared) => store.blocks.live.includes(shared)))
    throw failure;
  if (store.blocks.hasObsolete || marked.some((shared) => store.blocks.live.includes(shared))) {
    const reason = 'a block with deleted samples could not be removed. Try again.';
    throw new TsdbError('IO', reason, { file: store.directory, cause: shop.lastError?.cause });
  }
}
