import { join } from 'node:path';
import { Block, type BlockMeta } from '@sediment-tsdb/block';
import { TsdbError } from '@sediment-tsdb/bytes';
import type { FileSystem } from '@sediment-tsdb/fs';

/** The key `rollup` in meta.json. It lands with the block, in one rename. */
export interface RollupRecord {
  /** In milliseconds. */
  readonly step: number;
  /** Every block, raw or rolled up, whose samples it holds. None of them may be served beside it. */
  readonly replaces: readonly string[];
  /** The raw blocks that it was made from, if it was. */
  readonly inputs?: readonly RawInput[];
}

export interface RawInput {
  readonly ulid: string;
  readonly level: number;
  readonly source: string;
  readonly minTime: number;
  readonly maxTime: number;
}

/** A block of summaries, which closes once the store and its last reader have let go. */
export class RollupBlock {
  readonly ulid: string;
  readonly block: Block;
  readonly record: RollupRecord;
  /** Whether `repair` rewrote it, so that some steps may lack a column. */
  readonly isMended: boolean;
  private holders = 1;

  constructor(fs: FileSystem, directory: string, ulid: string) {
    this.ulid = ulid;
    this.block = Block.open(fs, join(directory, ulid));
    const { rollup } = this.block.meta;
    if (!isRecord(rollup)) {
      this.block.close();
      const reason = '"rollup" is missing or invalid. Restore the block, or move it away.';
      throw new TsdbError('CORRUPTION', reason, { file: join(directory, ulid, 'meta.json') });
    }
    // Only a repair gives a roll-up a parent: the damaged block, which a crash may leave beside it.
    const parents = (this.block.meta.compaction.parents ?? []).map((parent) => parent.ulid);
    this.isMended = parents.length > 0;
    this.record = { ...rollup, replaces: [...rollup.replaces, ...parents] };
  }

  get meta(): BlockMeta {
    return this.block.meta;
  }

  get isClosed(): boolean {
    return this.holders === 0;
  }

  retain(): void {
    this.holders++;
  }

  release(): void {
    if (--this.holders === 0) this.block.close();
  }
}

function isRecord(value: unknown): value is RollupRecord {
  const { step, replaces, inputs = [] }: Partial<RollupRecord> = Object(value);
  return (
    Number.isSafeInteger(step) &&
    Number(step) > 0 &&
    Array.isArray(replaces) &&
    replaces.every((ulid) => typeof ulid === 'string') &&
    Array.isArray(inputs) &&
    inputs.every((input) => typeof input?.ulid === 'string')
  );
}
