import { join } from 'node:path';
import { listBlocks, removeUnfinishedBlocks } from '@sediment-tsdb/block';
import { decodeUtf8, encodeUtf8, TsdbError } from '@sediment-tsdb/bytes';
import {
  diskFileSystem,
  type FileLock,
  type FileSystem,
  makeDirectories,
  readFile,
  replaceFile,
} from '@sediment-tsdb/fs';
import { LATE_LOG, MAIN_LOG } from '@sediment-tsdb/head';
import { removeUnfinishedLogFiles } from '@sediment-tsdb/wal';
import { PRECISIONS, type Precision, type TimeScale } from './time-scale.js';

/** Holds `us` or `ns`. A directory without it is in milliseconds. */
const PRECISION_FILE = 'precision';

/** What a deletion writes before it renames. */
const UNFINISHED_BLOCK_FILES = ['tombstones.tmp', 'meta.json.tmp'];

/** Names that give away the directory of another engine. */
const FOREIGN_NAMES: readonly [name: RegExp, engine: string][] = [
  [/^(heads\.db|archived_fingerprint_to_metric)$/, 'Prometheus 1'],
  [/^(indexdb|flock\.lock)$/, 'VictoriaMetrics'],
  [/^influxd\.(bolt|sqlite)$|\.tsm$/, 'InfluxDB'],
  [/^MANIFEST-\d+$/, 'LevelDB or a relative'],
];

export function isBlockFolder(fs: FileSystem, directory: string): boolean {
  return (
    ['meta.json', 'index', 'chunks'].filter((name) => fs.stat(join(directory, name))).length >= 2
  );
}

/** Refuses a path that is not there to be read as a database. */
export function checkReadable(fs: FileSystem, directory: string): void {
  const names = listOwn(fs, directory);
  const isKnown = (name: string): boolean => /^(lock|wal|wbl|import\..*)$/.test(name);
  if (names.length === 0 || names.some(isKnown) || isBlockFolder(fs, directory)) return;
  if (listBlocks(fs, directory).length > 0) return;
  const reason = 'there is no block and no log here. Give the folder that holds them.';
  throw new TsdbError('INVALID_ARGUMENT', reason, { file: directory });
}

/** Creates the directory if need be, takes its lock, and clears what a crash left. */
export function lockDirectory(fs: FileSystem, directory: string): FileLock {
  makeDirectories(fs, directory);
  listOwn(fs, directory);
  if (isBlockFolder(fs, directory)) {
    const reason = 'this is one block, which can only be read. To write, give the folder above it.';
    throw new TsdbError('INVALID_ARGUMENT', reason, { file: directory });
  }
  const lock = fs.lock(join(directory, 'lock'));
  try {
    // A killed process may have left names unsynced, and what follows relies on them.
    fs.syncDirectory(directory);
    removeUnfinishedFiles(fs, directory);
    return lock;
  } catch (error) {
    lock.release();
    throw error;
  }
}

/**
 * Prometheus may keep summaries of its log to start faster. Writing would make them wrong. Opening
 * the log syncs both folders, before anything is written.
 */
export function removeStartUpCaches(fs: FileSystem, directory: string): void {
  const snapshots = fs.list(directory).filter((name) => name.startsWith('chunk_snapshot.'));
  for (const name of snapshots) fs.remove(join(directory, name));
  const seriesState = join(directory, MAIN_LOG, 'series_state.json');
  if (fs.stat(seriesState) !== undefined) fs.remove(seriesState);
}

/** The unit that a directory's timestamps must be given in. `'ms'` also allows `'s'`. */
export function readPrecision(directory: string, fs: FileSystem = diskFileSystem): Precision {
  const file = join(directory, PRECISION_FILE);
  if (fs.stat(file) === undefined) return 'ms';
  const text = decodeUtf8(readFile(fs, file)).trim();
  const precision = PRECISIONS.find((known) => known === text);
  if (precision !== undefined) return precision;
  throw new TsdbError('CORRUPTION', 'this file must hold "us" or "ns"', { file });
}

export function recordPrecision(fs: FileSystem, directory: string, scale: TimeScale): void {
  if (scale.isFine)
    replaceFile(fs, join(directory, PRECISION_FILE), encodeUtf8(`${scale.precision}\n`));
}

/** Refuses a directory in another unit. Returns whether it is new, and has yet to record this one. */
export function checkPrecision(fs: FileSystem, directory: string, scale: TimeScale): boolean {
  const stored = readPrecision(directory, fs);
  if (stored === (scale.isFine ? scale.precision : 'ms')) return false;
  const isNew = listBlocks(fs, directory).length === 0 && !fs.stat(join(directory, MAIN_LOG));
  if (stored === 'ms' && isNew && !isBlockFolder(fs, directory)) return true;
  const reason = `its timestamps are in ${stored}. Open it with precision: '${stored}'.`;
  throw new TsdbError('INVALID_ARGUMENT', reason, { file: directory });
}

function removeUnfinishedFiles(fs: FileSystem, directory: string): void {
  removeUnfinishedBlocks(fs, directory);
  for (const log of [MAIN_LOG, LATE_LOG]) removeUnfinishedLogFiles(fs, join(directory, log));
  for (const block of listBlocks(fs, directory)) {
    for (const name of UNFINISHED_BLOCK_FILES) {
      const file = join(directory, block, name);
      if (fs.stat(file) !== undefined) fs.remove(file);
    }
  }
}

function listOwn(fs: FileSystem, directory: string): string[] {
  const names = fs.list(directory);
  for (const [pattern, engine] of FOREIGN_NAMES) {
    const name = names.find((candidate) => pattern.test(candidate));
    if (name === undefined) continue;
    const reason = `this belongs to ${engine}. Only the format of Prometheus 2.4 and later is read.`;
    throw new TsdbError('UNSUPPORTED_FORMAT', reason, { file: join(directory, name) });
  }
  return names;
}
