import { dirname, join } from 'node:path';
import { Block, type BlockMeta, listBlocks } from '@sediment-tsdb/block';
import { hasCode, TsdbError } from '@sediment-tsdb/bytes';
import { readPrecision } from '@sediment-tsdb/db';
import { diskFileSystem as fs, treeSize } from '@sediment-tsdb/fs';
import { checkMilliseconds } from '../arguments.js';
import { dataFiles } from './block-files.js';

export interface FoundBlock {
  readonly directory: string;
  readonly meta: BlockMeta;
  readonly hasDeletions: boolean;
  readonly paths: readonly string[];
  readonly bytes: number;
}

export interface LocalBlocks {
  /** Oldest first, without those that are empty or that another replaces. */
  readonly found: FoundBlock[];
  readonly damaged: { readonly ulid: string; readonly error: TsdbError }[];
}

/** The blocks of a data directory, or the one whose folder this is. */
export function findLocalBlocks(directory: string): LocalBlocks {
  const isBlock = fs.stat(join(directory, 'meta.json')) !== undefined;
  checkMilliseconds(readPrecision(isBlock ? dirname(directory) : directory));
  const names = isBlock ? ['.'] : listBlocks(fs, directory);
  const all: FoundBlock[] = [];
  const damaged: LocalBlocks['damaged'] = [];
  for (const name of names) {
    try {
      all.push(describe(join(directory, name)));
    } catch (error) {
      if (isBlock || !hasCode(error, 'CORRUPTION', 'UNSUPPORTED_FORMAT', 'IO')) throw error;
      damaged.push({ ulid: name, error });
    }
  }
  const replaced = new Set(
    all.flatMap(({ meta }) =>
      (meta.compaction.parents ?? []).map(({ ulid }) => ulid).filter((ulid) => ulid !== meta.ulid),
    ),
  );
  const found = all.filter(
    ({ meta, paths }) => !replaced.has(meta.ulid) && !meta.compaction.deletable && paths.length > 1,
  );
  return {
    found: found.sort((a, b) => a.meta.minTime - b.meta.minTime),
    damaged: damaged.filter(({ ulid }) => !replaced.has(ulid)),
  };
}

function describe(directory: string): FoundBlock {
  const block = Block.open(fs, directory, { sequential: true });
  block.close();
  const { meta, hasDeletions } = block;
  const paths = dataFiles(directory);
  const segments = paths.slice(0, -1).map((path) => Number(path.slice('chunks/'.length)));
  const hasNone = segments.length === 0 && (meta.stats.numChunks ?? 0) > 0;
  if (hasNone || segments.some((number, i) => number !== i + 1)) {
    const reason = 'a chunk file is missing. Run `tsdb-cli verify`.';
    throw new TsdbError('CORRUPTION', reason, { file: directory });
  }
  const bytes = paths.reduce((sum, path) => sum + treeSize(fs, join(directory, path)), 0);
  return { directory, meta, hasDeletions, paths, bytes };
}
