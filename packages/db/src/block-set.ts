import { basename } from 'node:path';
import { Block, type BlockMeta, isInOrder, readBlockMeta, removeBlock } from '@sediment-tsdb/block';
import { hasCode, type TsdbError } from '@sediment-tsdb/bytes';
import type { FileSystem } from '@sediment-tsdb/fs';
import { isBlockFolder } from './data-directory.js';
import { findBlocks } from './staging.js';

/** An open block that queries share. It closes once the set and its last reader have let go. */
export class SharedBlock {
  readonly name: string;
  readonly block: Block;
  private holders = 1;

  constructor(name: string, block: Block) {
    this.name = name;
    this.block = block;
  }

  /** Its `ulid` is the folder's name, which plans go by even if a copied meta.json disagrees. */
  get meta(): BlockMeta {
    const { meta } = this.block;
    return meta.ulid === this.name ? meta : { ...meta, ulid: this.name };
  }

  retain(): void {
    this.holders++;
  }

  release(): void {
    if (--this.holders === 0) this.block.close();
  }
}

/** A block that is no longer served, and is yet to be removed. */
interface ObsoleteBlock {
  readonly folder: string;
  readonly meta: BlockMeta | undefined;
}

/** The blocks of a directory. The disk is the truth: `reload` brings this set in line with it. */
export class BlockSet {
  /** Oldest first. The array is replaced and never changed. */
  live: readonly SharedBlock[] = [];
  /** Blocks whose meta.json cannot be read. They are neither served nor touched. */
  readonly unreadable: Map<string, TsdbError> = new Map();

  private readonly fs: FileSystem;
  private readonly directory: string;
  private readonly warn: (message: string) => void;
  /** By name, in the order to remove them. */
  private readonly obsolete = new Map<string, ObsoleteBlock>();

  constructor(fs: FileSystem, directory: string, warn: (message: string) => void) {
    this.fs = fs;
    this.directory = directory;
    this.warn = warn;
  }

  get metas(): BlockMeta[] {
    return this.live.map(({ meta }) => meta);
  }

  get hasObsolete(): boolean {
    return this.obsolete.size > 0;
  }

  /** The end of the in-order blocks. One dated after `horizon` must not hide the log. */
  floor(horizon: number): number {
    return this.metas
      .filter((meta) => isInOrder(meta) && meta.minTime <= horizon)
      .reduce((floor, { maxTime }) => Math.max(floor, maxTime), -Infinity);
  }

  /** Whether the block still stands guard over a parent, which would come back without it. */
  hasObsoleteParent({ compaction }: BlockMeta): boolean {
    return compaction.parents?.some(({ ulid }) => this.obsolete.has(ulid)) ?? false;
  }

  /** The folder of a retired block that a restart would serve, as no other names it as a parent. */
  findUnguarded(): string | undefined {
    const parents = this.metas.flatMap(({ compaction }) => compaction.parents ?? []);
    for (const [name, { folder, meta }] of this.obsolete) {
      if (!meta?.compaction.deletable && !parents.some(({ ulid }) => ulid === name)) return folder;
    }
    return undefined;
  }

  /**
   * Opens the blocks that are new on disk, and retires those that they replace. All or nothing.
   * A writer syncs the directory first, so that no block goes before its replacement is safe.
   */
  reload(): void {
    const { fs, directory } = this;
    const folders = isBlockFolder(fs, directory)
      ? new Map([[basename(directory), directory]])
      : findBlocks(fs, directory);
    const known = new Map(this.live.map((shared) => [shared.name, shared]));
    const metas = new Map<string, BlockMeta>();
    for (const [name, folder] of folders) {
      if (this.obsolete.has(name)) continue;
      const meta = known.get(name)?.meta ?? this.readMeta(name, folder);
      if (meta !== undefined) metas.set(name, meta);
    }
    const replaced = new Set(
      [...metas].flatMap(([name, { compaction }]) => [
        ...(compaction.parents ?? []).map(({ ulid }) => ulid).filter((ulid) => ulid !== name),
        ...(compaction.deletable ? [name] : []),
      ]),
    );

    const opened: SharedBlock[] = [];
    try {
      for (const [name, folder] of folders) {
        if (!metas.has(name) || known.has(name) || replaced.has(name)) continue;
        opened.push(new SharedBlock(name, Block.open(fs, folder)));
      }
    } catch (error) {
      for (const shared of opened) shared.release();
      throw error;
    }
    this.live = [...this.live, ...opened].sort((a, b) => a.meta.minTime - b.meta.minTime);
    for (const name of [...replaced].sort()) {
      const folder = folders.get(name);
      if (folder !== undefined) this.obsolete.set(name, { folder, meta: metas.get(name) });
      this.unreadable.delete(name);
    }
    this.retire([...replaced]);
  }

  /** Stops serving blocks. Queries that have begun keep them. */
  retire(names: readonly string[]): void {
    const leaving = this.live.filter(({ name }) => names.includes(name));
    this.live = this.live.filter((shared) => !leaving.includes(shared));
    for (const shared of leaving) {
      this.obsolete.set(shared.name, { folder: shared.block.directory, meta: shared.meta });
      shared.release();
    }
  }

  /** Removes retired blocks from the disk, and returns the failures. Those are tried again later. */
  async removeObsolete(): Promise<TsdbError[]> {
    const failures: TsdbError[] = [];
    for (const [name, { folder, meta }] of this.obsolete) {
      if (failures.length > 0 && meta !== undefined && this.hasObsoleteParent(meta)) continue;
      try {
        await removeBlock(this.fs, folder);
        this.obsolete.delete(name);
      } catch (error) {
        if (!hasCode(error, 'IO')) throw error;
        failures.push(error);
      }
    }
    return failures;
  }

  close(): void {
    for (const { block } of this.live) block.close();
    this.live = [];
  }

  private readMeta(name: string, folder: string): BlockMeta | undefined {
    try {
      return readBlockMeta(this.fs, folder);
    } catch (error) {
      if (!hasCode(error, 'CORRUPTION') || folder === this.directory) throw error;
      if (!this.unreadable.has(name)) this.warn(`block ${name} is left out: ${error.message}`);
      this.unreadable.set(name, error);
      return undefined;
    }
  }
}
