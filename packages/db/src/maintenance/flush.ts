import { join } from 'node:path';
import { hasCode, runTask, type TaskOptions, TsdbError } from '@sediment-tsdb/bytes';
import { type ExportedParts, type HeadFlush, LATE_LOG, MAIN_LOG } from '@sediment-tsdb/head';
import { listLog, removeOldCheckpoints, removeSegments, writeCheckpoint } from '@sediment-tsdb/wal';
import type { Job } from '../jobs/job.js';
import type { Workshop } from './workshop.js';

/**
 * Moves the late samples, and the in-order ones before `boundary`, into blocks, and then shortens
 * the logs. If the log has failed or proves damaged it moves everything, since memory is then the
 * only good copy, and starts the log afresh.
 */
export async function flush(shop: Workshop, boundary: number, options: TaskOptions): Promise<void> {
  const begun = await moveToBlocks(shop, boundary, options);
  try {
    await shortenMainLog(shop, begun, options, begun.isRecovery);
  } catch (error) {
    if (!hasCode(error, 'CORRUPTION')) throw error;
    const whole = begun.takesAll ? begun : await moveToBlocks(shop, Infinity, options);
    await shortenMainLog(shop, whole, options, true);
    const reason = `${error.reason.split('. ')[0]}. Nothing is lost: the log was rebuilt from memory.`;
    shop.report(new TsdbError('CORRUPTION', reason, error));
  }
}

/** Moves only the late samples, which spares the checkpoint. */
export async function flushLate(shop: Workshop, options: TaskOptions): Promise<void> {
  const { syncFailure, hasUnfinishedFlush } = shop.store.head.status();
  if (syncFailure !== undefined || hasUnfinishedFlush) return flush(shop, -Infinity, options);
  const begun = await moveToBlocks(shop, -Infinity, options);
  if (begun.isRecovery) await shortenMainLog(shop, begun, options, true);
}

/** The jobs that write exported parts of the head as blocks in `directory`. */
export function flushJobs(shop: Workshop, parts: ExportedParts, directory: string): Job[] {
  const common = {
    kind: 'flush',
    directory,
    durations: shop.durations,
    options: shop.mergeOptions(),
  } as const;
  return [
    ...(parts.inOrder === undefined ? [] : [{ ...common, part: parts.inOrder, isLate: false }]),
    ...parts.late.map((part) => ({ ...common, part, isLate: true })),
  ];
}

async function moveToBlocks(
  shop: Workshop,
  boundary: number,
  options: TaskOptions,
): Promise<HeadFlush> {
  const { head, directory, settings } = shop.store;
  // Beginning syncs the logs, and this leaves that little to wait for.
  if (head.status().syncFailure === undefined) await head.sync();
  const begun = head.beginFlush(boundary);
  const warm = shop.runner.warmUp();
  const parts = await runTask(head.export('set aside'), options).finally(() => warm);
  for (const job of flushJobs(shop, parts, directory)) {
    for (const { ulid, minTime, maxTime } of await shop.writeBlocks(job, options)) {
      settings.logger.info(`wrote block ${ulid} from the head, for ${minTime} to ${maxTime}`);
    }
  }
  shop.loadBlocks();
  begun.hideFlushed();
  shop.counts.flushes++;
  if (begun.lateThrough !== undefined) await announceRemoval(shop, LATE_LOG, begun.lateThrough);
  await begun.truncateLateLog();
  return begun;
}

async function shortenMainLog(
  shop: Workshop,
  begun: HeadFlush,
  options: TaskOptions,
  fromMemory: boolean,
): Promise<void> {
  const { fs } = shop.store.environment;
  const { compression } = shop.store.settings;
  const directory = join(shop.store.directory, MAIN_LOG);
  await runTask(begun.collect());
  await begun.truncateChunks();

  options.onProgress?.({ stage: 'checkpoint', done: 0, total: 1 });
  const plan = await runTask(begun.planCheckpoint());
  if (!fromMemory) {
    await shop.runner.run({ kind: 'checkpoint', directory, plan, compression }, options);
  } else if (listLog(fs, directory).checkpoint !== plan.through) {
    // Otherwise an earlier recovery got this far, and the failed log has taken nothing since.
    const records = (function* () {
      yield* begun.seriesRecords();
      yield* plan.annotations;
    })();
    await runTask(writeCheckpoint(fs, directory, plan.through, records, compression), options);
  }
  begun.end();
  shop.counts.checkpoints++;
  await announceRemoval(shop, MAIN_LOG, plan.through);
  await removeSegments(fs, directory, plan.through);
  await removeOldCheckpoints(fs, directory);
}

async function announceRemoval(shop: Workshop, log: string, through: number): Promise<void> {
  for (const extension of shop.extensions) {
    await extension.beforeLogRemoval?.(join(shop.store.directory, log), through);
  }
}
