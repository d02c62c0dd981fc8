import { realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { runTask, type Task, type TaskOptions, TsdbError } from '@sediment-tsdb/bytes';
import {
  copyFile,
  diskFileSystem,
  type FileSystem,
  makeDirectories,
  systemCode,
} from '@sediment-tsdb/fs';
import { MAIN_LOG } from '@sediment-tsdb/head';
import { recordPrecision } from '../data-directory.js';
import { flushJobs } from './flush.js';
import type { Workshop } from './workshop.js';

const SUFFIX = '.tmp-for-snapshot';
/** What `link` answers where a file system has no hard links, or the target is on another. */
const CANNOT_LINK = ['EXDEV', 'EPERM', 'EMLINK', 'ENOTSUP', 'ENOSYS'];

/**
 * Makes `path` a data directory with every commit so far: links to the blocks, and the head as
 * new blocks. It appears whole or not at all. `targetFs` differs only for a database in memory.
 */
export async function writeSnapshot(
  shop: Workshop,
  targetFs: FileSystem,
  path: string,
  options: TaskOptions,
): Promise<void> {
  const { head, blocks, environment, settings, directory } = shop.store;
  const { fs } = environment;
  const existing = targetFs.stat(path);
  // The folder is replaced, and a symbolic link to it must stay one.
  const target = existing && targetFs === diskFileSystem ? realpathSync(path) : path;
  if (existing !== undefined && !(existing.isDirectory && targetFs.list(target).length === 0)) {
    const reason = 'something is there already. A snapshot needs a new or empty folder.';
    throw new TsdbError('INVALID_ARGUMENT', reason, { file: target });
  }
  const unfinished = target + SUFFIX;
  const headFolder = fs === targetFs ? unfinished : join(directory, SUFFIX);
  try {
    targetFs.remove(unfinished);
    // promtool reads only directories that have a log.
    makeDirectories(targetFs, join(unfinished, MAIN_LOG));
    makeDirectories(fs, headFolder);
    recordPrecision(targetFs, unfinished, settings.scale);
    const parts = await runTask(head.export('all'), options);
    for (const job of flushJobs(shop, parts, headFolder)) await shop.runner.run(job, options);
    if (fs !== targetFs) await runTask(linkTree(fs, headFolder, targetFs, unfinished), options);
    for (const { name, block } of blocks.live) {
      await runTask(linkTree(fs, block.directory, targetFs, join(unfinished, name)), options);
    }
    for (const extension of shop.extensions) {
      await extension.addToSnapshot?.(targetFs, unfinished, options);
    }
    targetFs.syncDirectory(unfinished);
    if (existing !== undefined) targetFs.remove(target);
    targetFs.rename(unfinished, target);
    targetFs.syncDirectory(dirname(target));
  } catch (error) {
    // The failure that led here is the one to report.
    await targetFs.removeInBackground(unfinished).catch(() => undefined);
    throw error;
  } finally {
    if (fs !== targetFs) fs.remove(headFolder);
  }
}

/** Sharing is safe because no file of a block is ever changed in place. */
function* linkTree(fromFs: FileSystem, from: string, toFs: FileSystem, to: string): Task {
  if (!fromFs.stat(from)?.isDirectory) {
    if (fromFs !== toFs || !tryLink(fromFs, from, to)) yield* copyFile(fromFs, from, toFs, to);
    return;
  }
  toFs.makeDirectory(to);
  for (const name of fromFs.list(from))
    yield* linkTree(fromFs, join(from, name), toFs, join(to, name));
  toFs.syncDirectory(to);
  yield;
}

function tryLink(fs: FileSystem, from: string, to: string): boolean {
  try {
    fs.link(from, to);
    return true;
  } catch (error) {
    if (CANNOT_LINK.includes(systemCode(error) ?? '')) return false;
    throw error;
  }
}
