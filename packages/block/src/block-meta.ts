import { join } from 'node:path';
import { decodeUtf8, encodeUtf8, locate, TsdbError } from '@sediment-tsdb/bytes';
import { type FileSystem, readFile, replaceFile } from '@sediment-tsdb/fs';
import type { Labels } from '@sediment-tsdb/labels';
import { isUlid, META_FILE } from './block-directory.js';

/** Counts of what a block holds. Those that are zero may be absent. */
export interface BlockStats {
  readonly numSamples?: number;
  readonly numFloatSamples?: number;
  readonly numHistogramSamples?: number;
  readonly numSeries?: number;
  readonly numChunks?: number;
  readonly numTombstones?: number;
  readonly [key: string]: unknown;
}

export interface BlockParent {
  readonly ulid: string;
  readonly minTime: number;
  readonly maxTime: number;
}

/** Where a block came from. */
export interface BlockCompaction {
  readonly level: number;
  /** The level 1 blocks whose samples it holds. */
  readonly sources?: readonly string[];
  /** The blocks that it replaces. Whoever opens the directory for writing removes them. */
  readonly parents?: readonly BlockParent[];
  readonly hints?: readonly string[];
  readonly failed?: boolean;
  readonly deletable?: boolean;
  readonly [key: string]: unknown;
}

/** The content of `meta.json`. Keys that other systems add are kept, at every depth. */
export interface BlockMeta {
  readonly ulid: string;
  readonly minTime: number;
  /** Exclusive. */
  readonly maxTime: number;
  readonly stats: BlockStats;
  readonly compaction: BlockCompaction;
  readonly version: number;
  readonly [key: string]: unknown;
}

export const META_VERSION = 1;
export const OUT_OF_ORDER_HINT = 'from-out-of-order';
/** Hints of blocks that hold only some of the series that the head had at the time. */
export const PARTIAL_HINTS: readonly string[] = ['from-stale-series', 'from-selected-series'];

const COUNTS = [
  'numSamples',
  'numFloatSamples',
  'numHistogramSamples',
  'numSeries',
  'numChunks',
  'numTombstones',
];

/** Whether the block holds all that the log had before its `maxTime`, so that replay skips that. */
export function isInOrder(meta: BlockMeta): boolean {
  const hints = meta.compaction.hints ?? [];
  return !hints.some((hint) => hint === OUT_OF_ORDER_HINT || PARTIAL_HINTS.includes(hint));
}

/** The milliseconds between the samples of a block that Thanos downsampled, or 0 if it is raw. */
export function resolutionOf(meta: BlockMeta): number {
  const resolution = field(field(meta.thanos, 'downsample'), 'resolution');
  return typeof resolution === 'number' ? resolution : 0;
}

/** The labels by which Thanos and Mimir tell apart the servers that wrote blocks. */
export function externalLabelsOf(meta: BlockMeta): Labels {
  const labels = field(meta.thanos, 'labels');
  return isObject(labels) ? (labels as Labels) : {};
}

/** A missing, empty or malformed file is `CORRUPTION`. */
export function readBlockMeta(fs: FileSystem, blockDirectory: string): BlockMeta {
  const path = join(blockDirectory, META_FILE);
  try {
    if (fs.stat(path) === undefined) throw damaged('the file is missing');
    return decodeBlockMeta(readFile(fs, path));
  } catch (error) {
    throw locate(error, path);
  }
}

/** Replaces the file atomically and durably. */
export function writeBlockMeta(fs: FileSystem, blockDirectory: string, meta: BlockMeta): void {
  replaceFile(fs, join(blockDirectory, META_FILE), encodeBlockMeta(meta));
}

export function encodeBlockMeta(meta: BlockMeta): Uint8Array {
  return encodeUtf8(JSON.stringify(meta, undefined, '\t'));
}

export function isObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function decodeBlockMeta(bytes: Uint8Array): BlockMeta {
  const meta = parseObject(bytes);
  check(typeof meta.version === 'number', 'version');
  if (meta.version !== META_VERSION) {
    throw new TsdbError('UNSUPPORTED_FORMAT', `version ${meta.version} is unknown; only 1 is read`);
  }
  check(isUlid(meta.ulid), 'ulid');
  check(Number.isSafeInteger(meta.minTime), 'minTime');
  check(Number.isSafeInteger(meta.maxTime), 'maxTime');
  check(Number(meta.maxTime) >= Number(meta.minTime), 'maxTime');

  meta.stats ??= {};
  check(isObject(meta.stats), 'stats');
  for (const key of COUNTS) check(isCount(meta.stats[key] ?? 0), `stats.${key}`);

  meta.compaction ??= {};
  const { compaction } = meta;
  check(isObject(compaction), 'compaction');
  compaction.level ??= 1;
  check(isCount(compaction.level), 'compaction.level');
  checkList(compaction, 'sources', isUlid);
  checkList(compaction, 'parents', (parent) => isUlid(field(parent, 'ulid')));
  checkList(compaction, 'hints', (hint) => typeof hint === 'string');
  return meta as BlockMeta;
}

function parseObject(bytes: Uint8Array): Record<string, unknown> {
  if (bytes.length === 0) throw damaged('the file is empty');
  let value: unknown;
  try {
    value = JSON.parse(decodeUtf8(bytes));
  } catch (cause) {
    throw damaged('the file is not JSON', cause);
  }
  if (!isObject(value)) throw damaged('the file is not a JSON object');
  return value;
}

function checkList(
  compaction: Record<string, unknown>,
  key: string,
  isItem: (item: unknown) => boolean,
): void {
  // Go writes an empty list as null.
  if (compaction[key] === null) delete compaction[key];
  const list = compaction[key] ?? [];
  check(Array.isArray(list) && list.every(isItem), `compaction.${key}`);
}

function check(isValid: boolean, key: string): asserts isValid {
  if (!isValid) throw damaged(`"${key}" is missing or invalid`);
}

function isCount(value: unknown): boolean {
  return Number.isInteger(value) && Number(value) >= 0;
}

function field(value: unknown, key: string): unknown {
  return isObject(value) ? value[key] : undefined;
}

function damaged(reason: string, cause?: unknown): TsdbError {
  const advice = '`tsdb-cli repair` rebuilds it from the index.';
  return new TsdbError('CORRUPTION', `${reason}. ${advice}`, { cause });
}
