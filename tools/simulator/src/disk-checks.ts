import { join } from 'node:path';
import { hasCode } from '@sediment-tsdb/bytes';
import type { FileSystem } from '@sediment-tsdb/fs';
import { CHUNKS_HEAD, readChunkFile } from '@sediment-tsdb/head';

const TEMPORARY_NAME = /\.tmp(-for-\w+)?$|^import\./;

export function checkNoLeftovers(fs: FileSystem, directory: string): void {
  for (const name of fs.list(directory)) {
    const path = join(directory, name);
    if (TEMPORARY_NAME.test(name)) throw new Error(`${path} is left behind`);
    if (fs.stat(path)?.isDirectory) checkNoLeftovers(fs, path);
  }
}

/** How many sound chunks of each kind chunks_head holds. */
export function surveyChunksHead(
  fs: FileSystem,
  directory: string,
): { inOrder: number; late: number } {
  const counts = { inOrder: 0, late: 0 };
  const folder = join(directory, CHUNKS_HEAD);
  for (const name of fs.stat(folder) === undefined ? [] : fs.list(folder)) {
    try {
      for (const { isLate } of readChunkFile(fs.map(join(folder, name)))) {
        counts[isLate ? 'late' : 'inOrder']++;
      }
    } catch (error) {
      if (!hasCode(error, 'CORRUPTION', 'UNSUPPORTED_FORMAT')) throw error;
    }
  }
  return counts;
}
