/**
 * The names in and around a block.
 *
 *   <ulid>/                    meta.json, index, tombstones, chunks/000001 ...
 *   <ulid>.tmp-for-creation/   being written
 *   <ulid>.tmp-for-deletion/   being removed
 */
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import type { FileSystem } from '@sediment-tsdb/fs';

export const META_FILE = 'meta.json';
export const INDEX_FILE = 'index';
export const TOMBSTONES_FILE = 'tombstones';
export const CHUNKS_DIRECTORY = 'chunks';
export const CREATION_SUFFIX = '.tmp-for-creation';
const DELETION_SUFFIX = '.tmp-for-deletion';
/** Prometheus used the last one for both purposes before 2.21. */
const UNFINISHED_SUFFIXES = [CREATION_SUFFIX, DELETION_SUFFIX, '.tmp'];

const ULID = /^[0-7][0-9A-HJKMNP-TV-Z]{25}$/i;
const ULID_LENGTH = 26;

/** What writing a block needs from the outside. */
export interface BlockEnvironment {
  readonly fs: FileSystem;
  /** Names new blocks. The default takes the clock and random bits. */
  readonly newUlid?: () => string;
}

let nextUlid: (() => string) | undefined;

/** A name greater than any that this thread made before, even if the clock steps back. */
export function newUlid(): string {
  // Loaded on first use: it brings in node:crypto, which a reader never needs.
  nextUlid ??= (createRequire(import.meta.url)('ulid') as typeof import('ulid')).monotonicFactory();
  return nextUlid();
}

export function isUlid(name: unknown): name is string {
  return typeof name === 'string' && ULID.test(name);
}

/** The names of the blocks in a data directory, sorted. */
export function listBlocks(fs: FileSystem, directory: string): string[] {
  return fs.list(directory).filter((name) => {
    return isUlid(name) && fs.stat(join(directory, name))?.isDirectory;
  });
}

/** Removes a block durably. After a failure, calling it again does what is left. */
export async function removeBlock(fs: FileSystem, blockDirectory: string): Promise<void> {
  const path = blockDirectory.replace(/[\\/]+$/, '');
  const doomed = path + DELETION_SUFFIX;
  // Rename before unlinking: a crash must never leave half a block under a valid name.
  if (fs.stat(path) !== undefined) {
    if (fs.stat(doomed) !== undefined) fs.remove(doomed);
    fs.rename(path, doomed);
  }
  fs.syncDirectory(dirname(path));
  await fs.removeInBackground(doomed);
}

/** Clears what a crash left. The caller holds the lock, and is not writing a block. */
export function removeUnfinishedBlocks(fs: FileSystem, directory: string): void {
  for (const name of fs.list(directory)) {
    const suffix = name.slice(ULID_LENGTH);
    if (isUlid(name.slice(0, ULID_LENGTH)) && UNFINISHED_SUFFIXES.includes(suffix)) {
      fs.remove(join(directory, name));
    }
  }
}
