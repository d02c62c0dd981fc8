import { join } from 'node:path';
import type { BlockMeta } from '@sediment-tsdb/block';
import type { TaskOptions } from '@sediment-tsdb/bytes';
import { planRetention } from '@sediment-tsdb/compactor';
import { treeSize } from '@sediment-tsdb/fs';
import { CHUNKS_HEAD, LATE_LOG, MAIN_LOG } from '@sediment-tsdb/head';
import type { Store } from '../store.js';
import { flush } from './flush.js';
import type { Workshop } from './workshop.js';

/** Removes the blocks that are too old, or that take the directory past its size. */
export async function applyRetention(shop: Workshop, options: TaskOptions): Promise<void> {
  const { store } = shop;
  let due = dueBlocks(store);
  if (due.length > 0 && shop.extensions.some((extension) => extension.beforeExpiry)) {
    if (apartFromTheRest(store, due).length === 0) return;
    // After a crash the logs may repeat what is in a block, and late samples may repeat it anyway.
    await flush(shop, store.head.status().holdsLateChunks ? Infinity : -Infinity, options);
    due = apartFromTheRest(store, dueBlocks(store));
  }
  if (due.length === 0) return;

  const names = due.map(({ ulid }) => ulid);
  for (const extension of shop.extensions) {
    const expiring = store.blocks.live.filter(({ name }) => names.includes(name));
    await extension.beforeExpiry?.(
      expiring.map(({ block }) => block),
      options,
    );
  }
  store.blocks.retire(names);
  shop.counts.expiredBlocks += names.length;
  store.settings.logger.info(`retention removes ${names.join(', ')}`);
  await shop.removeObsoleteBlocks();
}

function dueBlocks(store: Store): BlockMeta[] {
  const { retention, retentionBytes } = store.settings;
  if (retention === Infinity && retentionBytes === Infinity) return [];
  const sized = store.blocks.live.map(({ meta, block }) => ({ meta, sizeBytes: block.sizeBytes }));
  return planRetention(sized, {
    retention,
    retentionSize: retentionBytes,
    otherBytes: retentionBytes === Infinity ? 0 : bytesBesideBlocks(store),
    now: store.now(),
  });
}

/** Those of `due` that share no time with the in-order head, or with a block that stays. */
function apartFromTheRest(store: Store, due: readonly BlockMeta[]): BlockMeta[] {
  const { floor, minTime, maxTime } = store.head.status();
  const staying = [
    { minTime: Math.max(floor, minTime), maxTime: maxTime + 1 },
    ...store.blocks.metas.filter((meta) => !due.some(({ ulid }) => ulid === meta.ulid)),
  ];
  const apart = due.filter((meta) =>
    staying.every((other) => other.minTime >= meta.maxTime || other.maxTime <= meta.minTime),
  );
  return apart.length === due.length ? apart : apartFromTheRest(store, apart);
}

/** Logs, head chunks and temporary files. Whatever else a user keeps there must not cost blocks. */
function bytesBesideBlocks({ environment: { fs }, directory }: Store): number {
  return fs
    .list(directory)
    .filter(
      (name) => [MAIN_LOG, LATE_LOG, CHUNKS_HEAD].includes(name) || /\.tmp(-for-\w+)?$/.test(name),
    )
    .reduce((total, name) => total + treeSize(fs, join(directory, name)), 0);
}
