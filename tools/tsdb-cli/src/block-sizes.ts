import { join } from 'node:path';
import { listBlocks, readBlockMeta } from '@sediment-tsdb/block';
import { hasCode, TsdbError } from '@sediment-tsdb/bytes';
import { diskFileSystem as fs, treeSize } from '@sediment-tsdb/fs';
import type { ListedBlock } from './block-table.js';

const BLOCK_FILES = ['meta.json', 'index', 'chunks', 'tombstones'];

/** The bytes of a block as Prometheus counts them, which leaves out files that others put there. */
export function blockBytes(folder: string): number {
  return BLOCK_FILES.reduce((total, name) => total + treeSize(fs, join(folder, name)), 0);
}

/** The blocks of a directory, or the one that it is, oldest first. It reads only their meta.json. */
export function measureBlocks(
  directory: string,
  onUnreadable: (error: TsdbError) => void,
): ListedBlock[] {
  const has = (folder: string, name: string): boolean => fs.stat(join(folder, name)) !== undefined;
  const isBlock = BLOCK_FILES.filter((name) => has(directory, name)).length >= 2;
  const folders = isBlock
    ? [directory]
    : listBlocks(fs, directory).map((name) => join(directory, name));
  const blocks: ListedBlock[] = [];
  for (const folder of folders) {
    try {
      const block = { meta: readBlockMeta(fs, folder), bytes: blockBytes(folder) };
      if (!has(folder, 'index')) {
        throw new TsdbError('CORRUPTION', 'the file is missing', { file: join(folder, 'index') });
      }
      blocks.push(block);
    } catch (error) {
      if (!hasCode(error, 'CORRUPTION', 'UNSUPPORTED_FORMAT', 'IO')) throw error;
      // A running server may have removed it meanwhile.
      if (fs.stat(folder) !== undefined) onUnreadable(error);
    }
  }
  return blocks.sort((a, b) => a.meta.minTime - b.meta.minTime);
}
