import { basename, dirname, join } from 'node:path';
import {
  type BlockMeta,
  isInOrder,
  OUT_OF_ORDER_HINT,
  readBlockMeta,
  resolutionOf,
} from '@sediment-tsdb/block';
import { decodeUtf8, hasCode } from '@sediment-tsdb/bytes';
import { type FileSystem, readFile } from '@sediment-tsdb/fs';
import { type Finding, reasonOf } from '../findings.js';
import type { Content } from './content.js';
import { isObject, type JsonObject, salvageKeys } from './meta-salvage.js';

export const META_FILE = 'meta.json';
/** The folder, in a data directory, of the blocks that hold roll-ups. */
export const ROLLUPS = 'rollups';
const ULID = /^[0-7][0-9A-HJKMNP-TV-Z]{25}$/i;

/** A block's meta.json, as far as it can be read. */
export interface StoredMeta {
  /** Absent unless the file is valid. */
  readonly meta: BlockMeta | undefined;
  readonly keys: JsonObject;
  readonly damage: Finding[];
}

export function readStoredMeta(fs: FileSystem, folder: string): StoredMeta {
  const file = join(folder, META_FILE);
  try {
    const meta = readBlockMeta(fs, folder);
    return { meta, keys: meta, damage: [] };
  } catch (error) {
    if (!hasCode(error, 'CORRUPTION')) throw error;
    const keys = fs.stat(file) ? salvageKeys(decodeUtf8(readFile(fs, file))) : {};
    return { meta: undefined, keys, damage: [{ file, message: reasonOf(error) }] };
  }
}

/** Whether it is a block of roll-ups that no longer says what it sums up. Nothing else does. */
export function lacksRollupRecord(folder: string, { rollup }: JsonObject): boolean {
  if (basename(dirname(folder)) !== ROLLUPS) return false;
  return !(isObject(rollup) && Number(rollup.step) > 0 && Array.isArray(rollup.replaces));
}

/** How a valid meta.json disagrees with its block. Counts mean nothing unless all was read. */
export function checkMeta(
  folder: string,
  meta: BlockMeta,
  content: Content,
  isWhole: boolean,
): Finding[] {
  const messages: string[] = [];
  const name = basename(folder);
  if (ULID.test(name) && name.toUpperCase() !== meta.ulid.toUpperCase()) {
    messages.push(`"ulid" is ${meta.ulid}, which is not the name of the block`);
  }
  if (content.minTime < meta.minTime || content.maxTime >= meta.maxTime) {
    const real = `its samples run from ${content.minTime} to ${content.maxTime}`;
    messages.push(`the block is said to run from ${meta.minTime} to ${meta.maxTime}, but ${real}`);
  }
  if (content.resolution > 0 && resolutionOf(meta) === 0) {
    messages.push('the chunks are downsampled, but no resolution is given');
  }
  if (lacksRollupRecord(folder, meta)) messages.push('"rollup" is missing or invalid');
  if (!(meta.compaction.parents ?? []).every(isParent)) {
    messages.push('"compaction.parents" has an invalid time');
  }
  for (const [key, actual] of isWhole ? Object.entries(content.stats()) : []) {
    // Writers disagree on what counts as a sample of a downsampled chunk.
    if (content.resolution > 0 && key.endsWith('Samples')) continue;
    const stated = meta.stats[key] ?? actual;
    if (stated !== actual) messages.push(`"stats.${key}" is ${stated}, but there are ${actual}`);
  }
  return messages.map((message) => ({ file: join(folder, META_FILE), message }));
}

/**
 * A meta.json that is true of `content`, with all of the old one that can be trusted.
 *
 * Replay skips the log up to the end of each block that has no hint. So a block that would newly
 * reach past `logStart`, the first sample that replay takes today, is given one.
 */
export function rebuildMeta(
  ulid: string,
  { meta, keys }: StoredMeta,
  content: Content,
  logStart: number,
): BlockMeta {
  const isEmpty = content.minTime > content.maxTime;
  const minTime = Math.min(meta?.minTime ?? (isEmpty ? 0 : Infinity), content.minTime);
  const maxTime = Math.max(meta?.maxTime ?? minTime, content.maxTime + 1);
  const { level, sources, hints } = isObject(keys.compaction)
    ? keys.compaction
    : ({} as JsonObject);
  const knownSources = textsOf(sources).filter((source) => ULID.test(source));
  const compaction = {
    // Parents are deleted on sight, so they are not taken from a file that is known to be damaged.
    ...meta?.compaction,
    ...(meta?.compaction.parents && { parents: meta.compaction.parents.filter(isParent) }),
    level: Number.isSafeInteger(level) && Number(level) > 0 ? Number(level) : 1,
    sources: knownSources.length > 0 ? knownSources : [ulid],
    ...(textsOf(hints).length > 0 && { hints: textsOf(hints) }),
  };
  const counts = Object.entries(content.stats()).filter(([, amount]) => amount !== 0);
  const own = { ulid, minTime, maxTime, stats: Object.fromEntries(counts), compaction, version: 1 };
  // The first spread sets the order of the keys, and the last one their values.
  let rebuilt: BlockMeta = { ...own, ...keys, ...own };
  if (content.resolution > 0 && resolutionOf(rebuilt) === 0) {
    const downsample = { resolution: content.resolution };
    rebuilt = { ...rebuilt, thanos: { ...(isObject(keys.thanos) && keys.thanos), downsample } };
  }
  if (maxTime === meta?.maxTime || maxTime <= logStart || !isInOrder(rebuilt)) return rebuilt;
  const withHint = [...textsOf(hints), OUT_OF_ORDER_HINT].sort();
  return { ...rebuilt, compaction: { ...compaction, hints: withHint } };
}

function isParent({ minTime = 0, maxTime = 0 }: { minTime?: unknown; maxTime?: unknown }): boolean {
  return Number.isInteger(minTime) && Number.isInteger(maxTime);
}

function textsOf(list: unknown): string[] {
  return Array.isArray(list) ? list.filter((item) => typeof item === 'string') : [];
}
