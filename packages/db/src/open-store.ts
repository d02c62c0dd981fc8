import { join } from 'node:path';
import { resolutionOf } from '@sediment-tsdb/block';
import { hasCode, runTask, type TaskOptions, TsdbError } from '@sediment-tsdb/bytes';
import { systemCode } from '@sediment-tsdb/fs';
import { Head, MAIN_LOG } from '@sediment-tsdb/head';
import { listLog } from '@sediment-tsdb/wal';
import { BlockSet } from './block-set.js';
import { isBlockFolder } from './data-directory.js';
import type { Environment } from './environment.js';
import type { Settings } from './options.js';
import { findBlocks } from './staging.js';
import type { Store } from './store.js';

const MAX_READ_ATTEMPTS = 20;

/** Opens the blocks and replays the logs. */
export async function openStore(
  environment: Environment,
  directory: string,
  settings: Settings,
  options: TaskOptions,
  warn: (message: string) => void = (message) => settings.logger.warn(message),
): Promise<Store> {
  const { fs, now: clock = Date.now, segmentBytes, headBuffers: buffers } = environment;
  const now = (): number => settings.scale.fromMs(clock());
  const blocks = new BlockSet(fs, directory, warn);
  try {
    blocks.reload();
    for (const meta of blocks.metas.filter((meta) => resolutionOf(meta) > 0)) {
      warn(
        `block ${meta.ulid} is downsampled: only a query with resolution ${resolutionOf(meta)} reads it`,
      );
    }
    const floor = blocks.floor(now() + settings.maxFuture);
    const syncOnCommit = settings.syncIntervalMs === 0;
    const headOptions = { ...settings, floor, segmentBytes, buffers, syncOnCommit, warn };
    const head = await runTask(Head.open(fs, directory, headOptions), options);
    return { environment, directory, settings, head, blocks, now };
  } catch (error) {
    blocks.close();
    throw error;
  }
}

/**
 * Opens a directory that a writer may be changing. Samples move from the logs into blocks, and from
 * blocks into others, so the result counts only if no block or checkpoint came or went meanwhile.
 */
export async function openBesideWriter(
  environment: Environment,
  directory: string,
  settings: Settings,
  options: TaskOptions,
): Promise<Store> {
  const { fs } = environment;
  if (isBlockFolder(fs, directory)) return openStore(environment, directory, settings, options);
  const layout = (): string =>
    [
      ...findBlocks(fs, directory).values(),
      listLog(fs, join(directory, MAIN_LOG)).checkpoint,
    ].join();

  for (let attempt = 1; attempt <= MAX_READ_ATTEMPTS; attempt++) {
    const before = layout();
    const warnings: string[] = [];
    const warn = (message: string): void => void warnings.push(message);
    try {
      const store = await openStore(environment, directory, settings, options, warn);
      if (layout() === before) {
        for (const message of warnings) settings.logger.warn(message);
        return store;
      }
      store.head.close();
      store.blocks.close();
    } catch (error) {
      const hasVanished = systemCode(error) === 'ENOENT' && attempt < MAX_READ_ATTEMPTS;
      if (hasCode(error, 'ABORTED') || (layout() === before && !hasVanished)) throw error;
    }
  }
  const reason = 'the writer keeps replacing blocks faster than they can be opened. Try again.';
  throw new TsdbError('IO', reason, { file: directory });
}
