import { join } from 'node:path';
import { listBlocks } from '@sediment-tsdb/block';
import { compareUtf8, runTask, type Task, TsdbError } from '@sediment-tsdb/bytes';
import { treeSize } from '@sediment-tsdb/fs';
import { listSizes, type NamedSize, sumBytes } from '../describe-block.js';
import { identify } from '../identify.js';
import { checkLimit, Inspection, type ScanOptions } from '../inspection.js';
import { top } from '../top.js';
import { chargeBlock } from './block-use.js';
import { chargeHead } from './head-use.js';
import { type Account, Ledger } from './ledger.js';

export interface DiskUseOptions extends ScanOptions {
  /** The label whose values are charged. Default: the metric name. */
  readonly by?: string;
  /** How many values to list. Default: 20. */
  readonly limit?: number;
}

export interface ValueUse {
  /** Empty for the series that lack the label. */
  readonly value: string;
  /** The sum of the next three. */
  readonly bytes: number;
  readonly chunkBytes: number;
  readonly indexBytes: number;
  /** In `wal`, `wbl` and `chunks_head`. */
  readonly headBytes: number;
  /** The most in any one block, or in the log. */
  readonly series: number;
  /** In blocks, deleted ones included. */
  readonly samples: number;
}

/** `values`, `others` and `rest` add up to `totalBytes`, the size of all files under the path. */
export interface DiskUse {
  readonly label: string;
  readonly totalBytes: number;
  /** Largest first. */
  readonly values: readonly ValueUse[];
  /** The values past the limit. */
  readonly others: { readonly count: number; readonly bytes: number };
  /** What belongs to no series, by its name in the directory. All blocks count as `blocks`. */
  readonly rest: readonly NamedSize[];
  /** The labels that `by` could be. */
  readonly labelNames: readonly string[];
}

const BLOCKS = 'blocks';

/** What fills a data directory or a block. It reads every chunk, and the whole log. */
export function diskUse(path: string, options: DiskUseOptions = {}): Promise<DiskUse> {
  return runTask(measure(new Inspection(options), path, options), options);
}

function* measure(
  inspection: Inspection,
  path: string,
  { by = '__name__', limit = 20 }: DiskUseOptions,
): Task<DiskUse> {
  checkLimit(limit);
  const ledger = new Ledger(by);
  const parts = yield* chargeAll(inspection, path, ledger);
  const all = settle([...ledger.accounts.values()]);
  const values = top(
    all.length,
    limit,
    (a, b) => all[b].bytes - all[a].bytes || compareUtf8(all[a].value, all[b].value),
  ).map((at) => all[at]);

  const totalBytes = Math.round(sumBytes(parts) + ledger.totalBytes);
  const rest = parts.map(({ name, bytes }) => ({ name, bytes: Math.round(bytes) }));
  // Rounding both what a log was charged and what is left of it can lose or gain a byte.
  rest.sort((a, b) => b.bytes - a.bytes)[0].bytes += totalBytes - sumBytes(all) - sumBytes(rest);
  return {
    label: by,
    totalBytes,
    values,
    others: { count: all.length - values.length, bytes: sumBytes(all) - sumBytes(values) },
    rest: rest.filter(({ bytes }) => bytes > 0),
    labelNames: [...ledger.labelNames].sort(compareUtf8),
  };
}

/** Returns what is left of each part once the series have been charged. */
function* chargeAll(inspection: Inspection, path: string, ledger: Ledger): Task<NamedSize[]> {
  const { fs } = inspection;
  const kind = identify(path, { fs });
  if (kind !== 'directory' && kind !== 'block') {
    const reason = 'disk use is measured for a data directory or a block.';
    throw new TsdbError('INVALID_ARGUMENT', reason, { file: path });
  }
  const blocks = kind === 'block' ? ['.'] : listBlocks(fs, path);
  let blockRest = 0;
  for (const name of blocks) {
    const directory = join(path, name);
    const size = inspection.attempt(() => treeSize(fs, directory));
    // A live writer may have merged it away while the earlier ones were read.
    if (fs.stat(directory) === undefined) continue;
    blockRest += Math.max(0, (size ?? 0) - (yield* chargeBlock(inspection, directory, ledger)));
  }
  const rest = [{ name: BLOCKS, bytes: blockRest }];
  if (kind === 'block') return rest;

  const charged = yield* chargeHead(inspection, path, ledger);
  const blockNames = new Set(blocks);
  for (const { name, bytes } of listSizes(inspection, path)) {
    if (blockNames.has(name)) continue;
    rest.push({ name, bytes: Math.max(0, bytes - (charged.get(name) ?? 0)) });
  }
  return rest;
}

function settle(accounts: readonly Account[]): ValueUse[] {
  const roundIndex = carryingRounder();
  const roundHead = carryingRounder();
  return accounts.map(({ value, chunkBytes, series, samples, ...shares }) => {
    const indexBytes = roundIndex(shares.indexBytes);
    const headBytes = roundHead(shares.headBytes);
    const bytes = chunkBytes + indexBytes + headBytes;
    return { value, bytes, chunkBytes, indexBytes, headBytes, series, samples };
  });
}

/** Rounds each number so that the sum of the results stays the rounded sum of the numbers. */
function carryingRounder(): (bytes: number) => number {
  let carry = 0;
  return (bytes) => {
    const whole = Math.max(0, Math.round(bytes + carry));
    carry += bytes - whole;
    return whole;
  };
}
