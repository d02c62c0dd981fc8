import { join } from 'node:path';
import { planRetention } from '@sediment-tsdb/compactor';
import { treeSize } from '@sediment-tsdb/fs';
import { CHUNKS_HEAD, LATE_LOG, MAIN_LOG } from '@sediment-tsdb/head';
import type { Store } from '../store.js';
import type { Workshop } from './workshop.js';

/** Removes the blocks that are too old, or that take the directory past its size. */
export async function applyRetention(shop: Workshop): Promise<void> {
  const { store } = shop;
  const { retention, retentionBytes, logger } = store.settings;
  if (retention === Infinity && retentionBytes === Infinity) return;
  const sized = store.blocks.live.map(({ meta, block }) => ({ meta, sizeBytes: block.sizeBytes }));
  const names = planRetention(sized, {
    retention,
    retentionSize: retentionBytes,
    otherBytes: retentionBytes === Infinity ? 0 : bytesBesideBlocks(store),
    now: store.now(),
  }).map(({ ulid }) => ulid);
  if (names.length === 0) return;

  const expiring = store.blocks.live.filter(({ name }) => names.includes(name));
  for (const extension of shop.extensions) {
    await extension.beforeExpiry?.(expiring.map(({ block }) => block));
  }
  store.blocks.retire(names);
  shop.counts.expiredBlocks += names.length;
  logger.info(`retention removes ${names.join(', ')}`);
  await shop.removeObsoleteBlocks();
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
