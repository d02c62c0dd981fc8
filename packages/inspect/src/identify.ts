import { basename, dirname, join, resolve } from 'node:path';
import { listBlocks } from '@sediment-tsdb/block';
import { readU32, TsdbError } from '@sediment-tsdb/bytes';
import { readPrecision } from '@sediment-tsdb/db';
import type { FileSystem } from '@sediment-tsdb/fs';
import { CHUNKS_HEAD, LATE_LOG, MAIN_LOG } from '@sediment-tsdb/head';
import { Inspection, type InspectOptions } from './inspection.js';

/** `chunks`, `headChunks` and `log` stand both for a folder and for one of its files. */
export type PathKind =
  'directory' | 'block' | 'meta' | 'index' | 'tombstones' | 'chunks' | 'headChunks' | 'log';

export const NUMBERED_NAME: RegExp = /^\d+$/;
export const CHECKPOINT_NAME: RegExp = /^checkpoint\.\d+(\.tmp)?$/;
const SEGMENT_NAME = /^\d{8}$/;
export const SEGMENT_MAGIC = 0x85bd40dd;

const KINDS_BY_MAGIC = new Map<number, PathKind>([
  [0xbaaad700, 'index'],
  [SEGMENT_MAGIC, 'chunks'],
  [0x0130ba30, 'tombstones'],
  [0x0130bc91, 'headChunks'],
]);
const KINDS_BY_FILE = new Map<string, PathKind>([
  ['meta.json', 'meta'],
  ['index', 'index'],
  ['tombstones', 'tombstones'],
]);
const KINDS_BY_FOLDER = new Map<string, PathKind>([
  ['chunks', 'chunks'],
  [CHUNKS_HEAD, 'headChunks'],
  [MAIN_LOG, 'log'],
  [LATE_LOG, 'log'],
]);

/** From `rollups/ULID/chunks/000001` up to the data directory. */
const MAX_DEPTH = 4;

/** What a path is: by its first bytes if they tell, else by its name and place. */
export function identify(path: string, options?: InspectOptions): PathKind {
  const { fs } = new Inspection(options);
  const info = fs.stat(path);
  if (info === undefined) {
    throw new TsdbError('IO', 'there is no such file or folder. Check the path.', { file: path });
  }
  const kind = info.isDirectory ? folderKind(fs, path) : fileKind(fs, path, info.size);
  if (kind !== undefined) return kind;
  const reason =
    'this is neither a data directory nor a block, index, chunk file, tombstones file, meta.json, log or chunks_head.';
  throw new TsdbError('UNSUPPORTED_FORMAT', reason, { file: path });
}

/**
 * How many stored units of time make a millisecond at `path`: 1, or 1,000 within a database of
 * a finer precision. Every time that this package returns is as it is stored.
 */
export function unitsPerMillisecond(path: string, options?: InspectOptions): number {
  const inspection = new Inspection(options);
  const { fs } = inspection;
  let folder = fs.stat(path)?.isDirectory ? path : dirname(path);
  for (let depth = 0; depth < MAX_DEPTH; depth++, folder = join(folder, '..')) {
    if (fs.stat(join(folder, 'precision'))?.isDirectory !== false) continue;
    const precision = inspection.attempt(() => readPrecision(folder, fs));
    return precision === 'us' || precision === 'ns' ? 1000 : 1;
  }
  return 1;
}

/** The last part of a path, also of `.` and `..`. */
export function nameOf(path: string): string {
  return basename(resolve(path));
}

function folderKind(fs: FileSystem, path: string): PathKind | undefined {
  const names = fs.list(path);
  const has = (name: string): boolean => names.includes(name);
  if ([MAIN_LOG, LATE_LOG, CHUNKS_HEAD].some(has) || listBlocks(fs, path).length > 0) {
    return 'directory';
  }
  if (has('meta.json') || (has('index') && has('chunks'))) return 'block';
  const named = KINDS_BY_FOLDER.get(nameOf(path));
  if (named !== undefined) return named;
  if (CHECKPOINT_NAME.test(nameOf(path)) || names.some((name) => CHECKPOINT_NAME.test(name))) {
    return 'log';
  }
  const numbered = names.find((name) => NUMBERED_NAME.test(name));
  const info = numbered === undefined ? undefined : fs.stat(join(path, numbered));
  if (numbered !== undefined && info?.isDirectory === false) {
    return fileKind(fs, join(path, numbered), info.size);
  }
  return names.length === 0 || has('lock') ? 'directory' : undefined;
}

function fileKind(fs: FileSystem, path: string, size: number): PathKind | undefined {
  const name = nameOf(path);
  // A pipe or a device has no size, and opening one may wait for ever.
  const known = (size >= 4 && KINDS_BY_MAGIC.get(readMagic(fs, path))) || KINDS_BY_FILE.get(name);
  if (known !== undefined) return known;
  if (SEGMENT_NAME.test(name)) return 'log';
  return NUMBERED_NAME.test(name) ? KINDS_BY_FOLDER.get(nameOf(dirname(path))) : undefined;
}

function readMagic(fs: FileSystem, path: string): number {
  const file = fs.open(path);
  try {
    return readU32(file.read(0, 4), 0);
  } finally {
    file.close();
  }
}
