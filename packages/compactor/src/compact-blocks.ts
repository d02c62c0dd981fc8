import { join } from 'node:path';
import { Block, type BlockEnvironment, type BlockMeta } from '@sediment-tsdb/block';
import { type Task, TsdbError } from '@sediment-tsdb/bytes';
import { type MergeOptions, mergeSources } from './merge/merge-sources.js';
import { mergedMeta } from './merged-meta.js';
import { compareBlocks, originOf } from './plan/families.js';

/** More inputs than this are mapped, which takes no window and no descriptor for each file. */
const MAX_SEQUENTIAL_INPUTS = 32;
const ALL_TIME = { minTime: -Infinity, maxTime: Infinity };

/**
 * Merges blocks of `directory` into a new one that spans their time ranges and names them as its
 * parents. The caller removes the inputs. If none of their samples is left, no block is written.
 *
 * A failure leaves nothing behind. If an input is at fault, the error's `file` lies inside it.
 */
export function* compactBlocks(
  environment: BlockEnvironment,
  directory: string,
  ulids: readonly string[],
  options: MergeOptions = {},
): Task<BlockMeta | undefined> {
  if (ulids.length === 0) return undefined;
  const sequential = ulids.length <= MAX_SEQUENTIAL_INPUTS;
  const blocks: Block[] = [];
  const inputs: BlockMeta[] = [];
  try {
    for (const ulid of new Set(ulids)) {
      const block = Block.open(environment.fs, join(directory, ulid), { sequential });
      blocks.push(block);
      // A parent is removed by its name, which a copied block's meta.json may not agree with.
      inputs.push({ ...block.meta, ulid });
      yield;
    }
    checkOrigins(inputs);
    const target = { ...ALL_TIME, meta: mergedMeta(inputs.sort(compareBlocks)) };
    const [merged] = yield* mergeSources(environment, directory, blocks, [target], options);
    return merged;
  } finally {
    for (const block of blocks) block.close();
  }
}

function checkOrigins([first, ...rest]: readonly BlockMeta[]): void {
  const origin = originOf(first);
  const other = rest.find((meta) => originOf(meta) !== origin);
  if (other === undefined) return;
  throw new TsdbError(
    'INVALID_ARGUMENT',
    `blocks ${first.ulid} and ${other.ulid} differ in external labels or resolution, and cannot be merged`,
  );
}
