import {
  Block,
  type BlockEnvironment,
  type BlockMeta,
  type MergeSource,
} from '@sediment-tsdb/block';
import type { Task } from '@sediment-tsdb/bytes';
import type { FloatEncoding } from '@sediment-tsdb/chunkenc';
import type { IndexLimits } from '@sediment-tsdb/index';
import { BlockTargets, type Target } from './block-targets.js';
import { keepSymbols, mergeSymbols } from './merge-symbols.js';
import { type Expiry, SeriesCursor } from './series-cursor.js';
import { SeriesMerger } from './series-merger.js';

/** Plain data, so that it can be sent to a worker. */
export interface MergeOptions {
  /** For the chunks that have to be encoded anew. The default is XOR. */
  readonly floatEncoding?: FloatEncoding;
  readonly expiries?: readonly Expiry[];
  readonly limits?: IndexLimits;
  /** The size at which a new chunk file is started. The default is 512 MiB. */
  readonly segmentBytes?: number;
}

/** Writes all that is not deleted or expired of `sources` into the targets that it belongs in. */
export function* mergeSources(
  environment: BlockEnvironment,
  directory: string,
  sources: readonly MergeSource[],
  targetList: readonly Target[],
  options: MergeOptions,
): Task<BlockMeta[]> {
  // Even a lone block goes through the merge, which checks the order of its symbols.
  const symbols =
    sources[0] instanceof Block ? yield* mergeSymbols(sources) : keepSymbols(sources[0]);
  const cursors: SeriesCursor[] = [];
  for (const [position, source] of sources.entries()) {
    cursors.push(new SeriesCursor(source, symbols.tables[position], options.expiries ?? []));
    yield;
  }
  const targets = new BlockTargets(environment, directory, targetList, options);
  try {
    yield* new SeriesMerger(cursors, targets, options.floatEncoding).run();
    return yield* targets.finish(symbols);
  } finally {
    targets.abort();
  }
}
