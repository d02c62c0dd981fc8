import { join } from 'node:path';
import { listBlocks, removeBlock, removeUnfinishedBlocks } from '@sediment-tsdb/block';
import { hasCode, runTask, type Task, type TaskOptions, TsdbError } from '@sediment-tsdb/bytes';
import { type ExtensionHost, TimeScale } from '@sediment-tsdb/db';
import { type FileSystem, makeDirectories } from '@sediment-tsdb/fs';
import { type Matcher, parseSelector } from '@sediment-tsdb/labels';
import { ROLLUP_COLUMNS } from '../summary-names.js';
import { SCRATCH_FILE, SummaryWriter } from '../summary-writer.js';
import type { RollupView } from './attachments.js';
import { isPremature } from './plan.js';
import { RollupBlock, type RollupRecord } from './rollup-block.js';
import type { SummarySource } from './sources.js';

export const ROLLUP_FOLDER = 'rollups';
const MAX_READ_ATTEMPTS = 20;

/**
 * The roll-up blocks of a database. Every sample is in exactly one place that is served: raw, or in
 * one roll-up. It moves when a block that names its old place in `replaces` is renamed into being.
 */
export class RollupStore implements RollupView {
  /** The array is replaced and never changed. */
  live: readonly RollupBlock[] = [];
  readonly excluded: readonly (readonly Matcher[])[];
  readonly scale: TimeScale;

  private readonly host: ExtensionHost;
  private readonly fs: FileSystem;
  private readonly directory: string;
  /** Blocks that cannot be opened. They are neither served nor touched. */
  private readonly unreadable = new Map<string, TsdbError>();
  /** Out of service, but perhaps still read by a query. */
  private retired: RollupBlock[] = [];

  constructor(host: ExtensionHost) {
    this.host = host;
    this.fs = host.environment.fs;
    this.directory = join(host.directory, ROLLUP_FOLDER);
    this.scale = new TimeScale(host.db.precision);
    this.excluded = (host.options.retentionRules ?? []).map(({ match }) => parseSelector(match));
  }

  /** Opens the blocks, and settles in memory what a crash interrupted. */
  load(): void {
    if (this.fs.stat(this.directory) === undefined) return;
    // A killed process may have left a name unsynced, and raw blocks are about to go for its sake.
    if (!this.host.options.readOnly) this.fs.syncDirectory(this.directory);
    this.openBlocks();
    for (const error of this.unreadable.values()) this.host.report(error);
    this.retire(this.live.filter(({ record }) => isPremature(record, this.host.blocks.metas)));
    this.retireReplaced(this.live.flatMap(({ record }) => record.replaces));
  }

  /**
   * Durably removes all that is not served. Every change starts with it: a block whose writing
   * seemed to fail, or whose removal did, would otherwise come into service at the next opening.
   */
  async sweep(): Promise<void> {
    const { fs, directory } = this;
    if (fs.stat(directory) === undefined) return;
    fs.remove(join(directory, SCRATCH_FILE));
    removeUnfinishedBlocks(fs, directory);
    for (const ulid of listBlocks(fs, directory)) {
      if (this.unreadable.has(ulid) || this.live.some((block) => block.ulid === ulid)) continue;
      await removeBlock(fs, join(directory, ulid));
    }
    fs.syncDirectory(directory);
  }

  /** Writes `source` as a block, and serves it in place of those that the record names. */
  async add(
    source: SummarySource,
    record: RollupRecord,
    level: number,
    options: TaskOptions,
  ): Promise<void> {
    await this.sweep();
    makeDirectories(this.fs, this.directory);
    const ulid = await runTask(this.write(source, record, level), options).catch(async (error) => {
      // The failure that led here is the one to report, and the next change sweeps again.
      await this.sweep().catch(() => undefined);
      throw error;
    });
    if (ulid === undefined) return this.discard(record.replaces);
    // No pause between the two, so that no query sees both or neither.
    this.live = [...this.live, new RollupBlock(this.fs, this.directory, ulid)];
    this.retireReplaced(record.replaces);
    await this.sweep();
  }

  /** Removes blocks with nothing in their place. */
  async discard(ulids: readonly string[]): Promise<void> {
    const { fs, host } = this;
    await this.sweep();
    // A raw block whose removal failed is held back only by the record that is about to go.
    const served = new Set(host.blocks.metas.map(({ ulid }) => ulid));
    for (const ulid of listBlocks(fs, host.directory)) {
      if (ulids.includes(ulid) && !served.has(ulid))
        await removeBlock(fs, join(host.directory, ulid));
    }
    fs.syncDirectory(host.directory);
    this.retireReplaced(ulids);
    await this.sweep();
  }

  close(): void {
    for (const { block } of [...this.live, ...this.retired]) block.close();
    this.live = [];
    this.retired = [];
  }

  private *write(
    source: SummarySource,
    record: RollupRecord,
    level: number,
  ): Task<string | undefined> {
    const layout = { columns: ROLLUP_COLUMNS, stepMs: record.step };
    const writer = new SummaryWriter(this.host.environment, this.directory, layout);
    try {
      for (const [labels, steps] of source) {
        writer.add(labels, steps);
        yield;
      }
      const [meta] = yield* writer.finish((_, last) => ({
        maxTime: last + this.scale.fromMs(record.step),
        compaction: { level },
        rollup: record,
      }));
      return meta?.ulid;
    } finally {
      writer.close();
    }
  }

  /** A writer may be replacing blocks, so the result counts only if none came or went meanwhile. */
  private openBlocks(): void {
    const { fs, directory } = this;
    for (let attempt = 1; attempt <= MAX_READ_ATTEMPTS; attempt++) {
      const ulids = listBlocks(fs, directory);
      const isStable = (): boolean => listBlocks(fs, directory).join() === ulids.join();
      for (const ulid of ulids) {
        try {
          this.live = [...this.live, new RollupBlock(fs, directory, ulid)];
        } catch (error) {
          if (hasCode(error, 'CORRUPTION', 'UNSUPPORTED_FORMAT')) this.unreadable.set(ulid, error);
          else if (isStable()) throw error;
        }
      }
      if (isStable()) return;
      this.close();
      this.unreadable.clear();
    }
    const reason = 'the writer keeps replacing roll-ups faster than they can be opened. Try again.';
    throw new TsdbError('IO', reason, { file: directory });
  }

  private retireReplaced(ulids: readonly string[]): void {
    this.retire(this.live.filter(({ ulid }) => ulids.includes(ulid)));
    this.host.blocks.retire(ulids);
  }

  private retire(blocks: readonly RollupBlock[]): void {
    this.live = this.live.filter((block) => !blocks.includes(block));
    for (const block of blocks) block.release();
    this.retired = [...this.retired, ...blocks].filter(({ isClosed }) => !isClosed);
  }
}
