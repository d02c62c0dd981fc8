import type { BlockMeta } from '@sediment-tsdb/block';
import type { TsdbError } from '@sediment-tsdb/bytes';
import type { Precision, Stats } from '@sediment-tsdb/db';

export interface ChangedBlock {
  readonly meta: BlockMeta;
  readonly bytes: number;
}

export interface DirectorySize {
  readonly blocks: number;
  /** Deleted and repeated samples count until they are compacted away. */
  readonly samples: number;
  /** The samples that only the log has. */
  readonly headSamples: number;
  readonly bytes: number;
}

/** What happened to a directory, or would have. The names that a dry run gives are never used. */
export interface Change {
  readonly before: DirectorySize;
  readonly after: DirectorySize;
  /** Oldest first, with times in the stored unit. */
  readonly added: readonly ChangedBlock[];
  readonly removed: readonly ChangedBlock[];
  /** Counts of blocks of roll-ups, which the other fields leave out. */
  readonly rollups: { readonly added: number; readonly removed: number };
  readonly precision: Precision;
  /** What was left undone: blocks that could not be read, merged or removed. */
  readonly failures: readonly TsdbError[];
}

export function sizeOf({ blocks, samples, head, bytes }: Stats): DirectorySize {
  return { blocks: blocks.length, samples, headSamples: head.samples, bytes };
}

export function blocksOnlyIn(these: Stats, others: Stats): ChangedBlock[] {
  const names = new Set(others.blocks.map(({ ulid }) => ulid));
  return these.blocks
    .filter(({ ulid }) => !names.has(ulid))
    .map(({ meta, bytes }) => ({ meta, bytes }));
}
