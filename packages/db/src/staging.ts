import { join } from 'node:path';
import { listBlocks } from '@sediment-tsdb/block';
import { diskFileSystem, type FileSystem } from '@sediment-tsdb/fs';
import { checkPrecision, lockDirectory } from './data-directory.js';
import { type Precision, TimeScale } from './time-scale.js';

const UNFINISHED = 'import.tmp';
/** Renaming to this is the moment at which the blocks have landed. */
const READY = 'import.ready';

/** A place to write blocks that then join a data directory all at once, even across a crash. */
export interface StagedBlocks {
  /** Write blocks here. Anything else in it is thrown away. */
  readonly directory: string;
  commit(): void;
  /** It does nothing after `commit`. */
  discard(): void;
}

/** Holds the directory's lock until `commit` or `discard`. The blocks are in `precision`. */
export function stageBlocks(
  directory: string,
  fs: FileSystem = diskFileSystem,
  precision: Precision = 'ms',
): StagedBlocks {
  const lock = lockDirectory(fs, directory);
  const unfinished = join(directory, UNFINISHED);
  let isOpen = true;
  const end = (step: () => void): void => {
    if (!isOpen) return;
    isOpen = false;
    try {
      step();
    } finally {
      lock.release();
    }
  };
  try {
    checkPrecision(fs, directory, new TimeScale(precision));
    settleStagedBlocks(fs, directory);
    fs.makeDirectory(unfinished);
  } catch (error) {
    lock.release();
    throw error;
  }
  return {
    directory: unfinished,
    commit: () =>
      end(() => {
        fs.syncDirectory(unfinished);
        fs.rename(unfinished, join(directory, READY));
        fs.syncDirectory(directory);
        settleStagedBlocks(fs, directory);
      }),
    discard: () => end(() => fs.remove(unfinished)),
  };
}

/** Finishes a commit, and undoes a staging that never reached one. The caller holds the lock. */
export function settleStagedBlocks(fs: FileSystem, directory: string): void {
  const unfinished = join(directory, UNFINISHED);
  if (fs.stat(unfinished) !== undefined) fs.remove(unfinished);
  const ready = join(directory, READY);
  if (fs.stat(ready) === undefined) return;
  for (const name of listBlocks(fs, ready)) fs.rename(join(ready, name), join(directory, name));
  fs.syncDirectory(directory);
  fs.remove(ready);
}

/** The folder of each block by name, with those that have landed and not yet been moved. */
export function findBlocks(fs: FileSystem, directory: string): Map<string, string> {
  const ready = join(directory, READY);
  const folders = fs.stat(ready) === undefined ? [directory] : [ready, directory];
  return new Map(
    folders.flatMap((folder) =>
      listBlocks(fs, folder).map((name) => [name, join(folder, name)] as const),
    ),
  );
}
