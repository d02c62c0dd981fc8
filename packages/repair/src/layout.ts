/** Where things are in a data directory. */

import { join } from 'node:path';
import { listBlocks } from '@sediment-tsdb/block';
import { TsdbError } from '@sediment-tsdb/bytes';
import { isBlockFolder } from '@sediment-tsdb/db';
import type { FileSystem } from '@sediment-tsdb/fs';
import { CHUNKS_HEAD, LATE_LOG, MAIN_LOG } from '@sediment-tsdb/head';
import { ROLLUPS } from './block/meta.js';
import { ORIGINALS } from './workspace.js';

export const PRECISION_FILE = 'precision';
/** Holds the blocks of an import that has landed, until a writer moves them. */
const IMPORTED = 'import.ready';

/** Refuses a path that is neither a data directory nor a block, so that it cannot pass as sound. */
export function checkPath(fs: FileSystem, path: string): void {
  if (typeof path !== 'string' || !fs.stat(path)?.isDirectory) {
    throw new TsdbError('INVALID_ARGUMENT', 'there is no such folder', { file: String(path) });
  }
  const names = fs.list(path);
  const known = [MAIN_LOG, LATE_LOG, CHUNKS_HEAD, IMPORTED, ORIGINALS, 'lock'];
  if (names.length === 0 || names.some((name) => known.includes(name))) return;
  if (isBlockFolder(fs, path) || listBlocks(fs, path).length > 0) return;
  const reason = 'there is no block and no log here. Give the folder that holds them.';
  throw new TsdbError('INVALID_ARGUMENT', reason, { file: path });
}

export function findBlocks(fs: FileSystem, directory: string): string[] {
  return [directory, join(directory, IMPORTED), join(directory, ROLLUPS)]
    .filter((parent) => fs.stat(parent)?.isDirectory)
    .flatMap((parent) => listBlocks(fs, parent).map((name) => join(parent, name)));
}
