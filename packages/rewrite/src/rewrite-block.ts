import { basename, join } from 'node:path';
import {
  Block,
  type BlockMeta,
  type BlockParent,
  type MetaTemplate,
  resolutionOf,
} from '@sediment-tsdb/block';
import { hasCode, type Task, TsdbError } from '@sediment-tsdb/bytes';
import type { Interval } from '@sediment-tsdb/chunkenc';
import { type BlockRange, writeBlocks } from '@sediment-tsdb/compactor';
import type { FileSystem } from '@sediment-tsdb/fs';
import type { Relabeler } from './relabel/relabeler.js';
import { RelabeledBlock, type SeriesCounts } from './relabeled-block.js';

export interface BlockJob {
  readonly fs: FileSystem;
  /** Where the new blocks go. */
  readonly target: string;
  readonly relabel: Relabeler;
  /** In the stored unit, or `Infinity`. */
  readonly split: number;
}

export interface RewrittenBlock {
  readonly parent: BlockParent;
  /** None if nothing is left of it. */
  readonly successors: readonly BlockMeta[];
  readonly counts: SeriesCounts;
}

const MAX_PIECES = 100_000;

/** Writes the blocks that replace one. If the job would not change it, it gives `undefined`. */
export function* rewriteBlock(job: BlockJob, folder: string): Task<RewrittenBlock | undefined> {
  const block = Block.open(job.fs, folder);
  try {
    const view = yield* RelabeledBlock.of(block, job.relabel);
    const { counts } = view;
    const whole = rangeOf(block.meta, view.extent);
    const ranges = splitRange(whole, job.split);
    if (counts.dropped + counts.relabeled === 0 && ranges.length <= 1) return undefined;

    // A parent is removed by its name, which a copied block's meta.json may not agree with.
    const parent = {
      ulid: basename(folder),
      minTime: block.meta.minTime,
      maxTime: block.meta.maxTime,
    };
    const options = { ranges, meta: successorMeta(block.meta, parent) };
    const write = (source: RelabeledBlock): Task<BlockMeta[]> =>
      writeBlocks({ fs: job.fs }, job.target, source, options);
    try {
      const successors = yield* view.mixesDeletions
        ? afterPurging(job, block, whole, write)
        : write(view);
      return { parent, successors, counts };
    } catch (cause) {
      const isDownsampled = resolutionOf(block.meta) > 0;
      if (!(isDownsampled && counts.merged > 0 && hasCode(cause, 'UNSUPPORTED_FORMAT')))
        throw cause;
      const reason =
        'series that become equal overlap in this downsampled block, and their aggregates cannot ' +
        'be merged. Move the block away, rewrite the raw ones, and downsample those again.';
      throw new TsdbError('UNSUPPORTED_FORMAT', reason, { file: folder, cause });
    }
  } finally {
    block.close();
  }
}

/** Applies the tombstones in a copy first, while each still belongs to its own series. */
function* afterPurging(
  { fs, target, relabel }: BlockJob,
  block: Block,
  whole: BlockRange,
  write: (source: RelabeledBlock) => Task<BlockMeta[]>,
): Task<BlockMeta[]> {
  const scratch = join(target, 'purged');
  const [meta] = yield* writeBlocks({ fs }, scratch, block, { ranges: [whole] });
  if (meta === undefined) return [];
  const purged = Block.open(fs, join(scratch, meta.ulid));
  try {
    return yield* write(yield* RelabeledBlock.of(purged, relabel));
  } finally {
    purged.close();
    fs.remove(scratch);
  }
}

/** Old writers left samples outside the range in meta.json, and queries find those too. */
function rangeOf(meta: BlockMeta, extent: Interval): BlockRange {
  const { minTime, maxTime } = extent;
  return {
    minTime: Number.isFinite(minTime) ? Math.min(meta.minTime, minTime) : meta.minTime,
    maxTime: Number.isFinite(maxTime) ? Math.max(meta.maxTime, maxTime + 1) : meta.maxTime,
  };
}

/** Cuts at the multiples of `split`. */
function splitRange({ minTime, maxTime }: BlockRange, split: number): BlockRange[] {
  if (split === Infinity) return [{ minTime, maxTime }];
  if ((maxTime - minTime) / split > MAX_PIECES) {
    const reason = `the split would cut a block into more than ${MAX_PIECES} pieces. Give a longer one.`;
    throw new TsdbError('INVALID_ARGUMENT', reason);
  }
  const ranges: BlockRange[] = [];
  for (let start = Math.floor(minTime / split) * split; start < maxTime; start += split) {
    ranges.push({ minTime: Math.max(start, minTime), maxTime: Math.min(start + split, maxTime) });
  }
  return ranges;
}

/** Each successor is its own source, since Thanos keeps only one of the blocks that share theirs. */
function successorMeta(meta: BlockMeta, parent: BlockParent): MetaTemplate {
  const { sources: _sources, failed: _failed, ...compaction } = meta.compaction;
  return { ...meta, compaction: { ...compaction, parents: [parent] } };
}
