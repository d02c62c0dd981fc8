import type { BlockMeta } from '@sediment-tsdb/block';
import { compareBlocks } from './families.js';

export interface SizedBlock {
  readonly meta: BlockMeta;
  readonly sizeBytes: number;
}

export interface RetentionOptions {
  /** The age in milliseconds at which a block goes. Absent or 0, there is no limit. */
  readonly retention?: number;
  /** The bytes that the directory may take. Absent or 0, there is no limit. */
  readonly retentionSize?: number;
  /** All that counts against the size besides the blocks: logs, head chunks, temporary files. */
  readonly otherBytes: number;
  readonly now: number;
}

/** The blocks to remove, oldest first. The size limit can take every block; age never does. */
export function planRetention(
  blocks: readonly SizedBlock[],
  { retention, retentionSize, otherBytes, now }: RetentionOptions,
): BlockMeta[] {
  const newestFirst = blocks.toSorted(
    (a, b) => b.meta.maxTime - a.meta.maxTime || compareBlocks(b.meta, a.meta),
  );
  // Neither a block dated far ahead nor a clock that jumps can then age the others.
  const present = Math.min(now, newestFirst[0]?.meta.maxTime ?? now);
  let totalBytes = otherBytes;
  for (const [position, { meta, sizeBytes }] of newestFirst.entries()) {
    totalBytes += sizeBytes;
    if (
      present - meta.maxTime >= (retention || Infinity) ||
      totalBytes > (retentionSize || Infinity)
    ) {
      return newestFirst
        .slice(position)
        .map((block) => block.meta)
        .reverse();
    }
  }
  return [];
}
