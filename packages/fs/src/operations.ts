import { dirname, join } from 'node:path';
import { type Task, TsdbError } from '@sediment-tsdb/bytes';
import { ioError, systemCode, systemError } from './errors.js';
import type { FileSystem, WritableFile } from './file-system.js';

const COPY_STEP_BYTES = 2 ** 20;
/** Syncing as the copy goes keeps the last sync from holding up the event loop for long. */
const COPY_SYNC_BYTES = 8 * COPY_STEP_BYTES;

/** The whole of a file, in memory that the caller owns. */
export function readFile(fs: FileSystem, path: string): Uint8Array {
  const file = fs.open(path);
  try {
    return file.read(0, file.size);
  } finally {
    file.close();
  }
}

/** Durably gives `path` new contents. A crash leaves the old or the new, and never a mixture. */
export function replaceFile(fs: FileSystem, path: string, bytes: Uint8Array): void {
  const file = fs.create(`${path}.tmp`);
  try {
    file.write(bytes);
    file.sync();
    file.close();
    fs.rename(file.path, path);
  } catch (error) {
    discard(fs, file);
    throw error;
  }
  fs.syncDirectory(dirname(path));
}

/** Durably creates a directory and its missing parents. */
export function makeDirectories(fs: FileSystem, path: string): void {
  const info = fs.stat(path);
  if (info !== undefined && !info.isDirectory) {
    throw ioError('use as a directory', path, systemError('ENOTDIR'));
  }
  const parent = dirname(path);
  if (parent === path) return;
  if (info === undefined) {
    makeDirectories(fs, parent);
    fs.makeDirectory(path);
  }
  try {
    // Even if it was there: whoever made it may have failed or been killed before this sync.
    fs.syncDirectory(parent);
  } catch (error) {
    // A directory that was there may well have a parent that is not ours to read or write.
    const isForeign = ['EACCES', 'EPERM', 'EROFS'].includes(systemCode(error) ?? '');
    if (info === undefined || !isForeign) throw error;
  }
}

/** The bytes in a file, or in all files under a directory. What is missing or vanishes is 0. */
export function treeSize(fs: FileSystem, path: string): number {
  const info = fs.stat(path);
  if (!info?.isDirectory) return info?.size ?? 0;
  try {
    return fs.list(path).reduce((total, name) => total + treeSize(fs, join(path, name)), 0);
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return 0;
    throw error;
  }
}

/**
 * Copies the bytes that a file has at the start, and syncs the copy but not its directory.
 * A copy that fails or is abandoned is removed.
 */
export function* copyFile(fromFs: FileSystem, from: string, toFs: FileSystem, to: string): Task {
  const source = fromFs.open(from);
  let unfinished: WritableFile | undefined;
  try {
    const copy = toFs.create(to);
    unfinished = copy;
    while (copy.size < source.size) {
      const bytes = source.read(copy.size, Math.min(COPY_STEP_BYTES, source.size - copy.size));
      if (bytes.length === 0) {
        throw new TsdbError('IO', 'the file shrank while it was being copied', { file: from });
      }
      copy.write(bytes);
      if (copy.size % COPY_SYNC_BYTES === 0) copy.sync();
      yield;
    }
    copy.sync();
    copy.close();
    unfinished = undefined;
  } finally {
    if (unfinished !== undefined) discard(toFs, unfinished);
    source.close();
  }
}

function discard(fs: FileSystem, file: WritableFile): void {
  try {
    file.close();
    fs.remove(file.path);
  } catch {
    // The failure that led here is the one to report.
  }
}
