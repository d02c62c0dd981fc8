import { hasCode, type TaskOptions, type TsdbError } from '@sediment-tsdb/bytes';
import type { Interval } from '@sediment-tsdb/chunkenc';
import type { FileSystem } from '@sediment-tsdb/fs';
import type { Batch } from '@sediment-tsdb/head';
import type { Matcher } from '@sediment-tsdb/labels';
import type { Extension } from '../extension.js';
import { toTsdbError } from '../jobs/messages.js';
import type { Store } from '../store.js';
import { settleLateBlocks } from './closing.js';
import { fullMerges, merge } from './compaction.js';
import { deleteSamples, purge } from './deletion.js';
import { flush, flushLate } from './flush.js';
import { Scheduler } from './scheduler.js';
import { writeSnapshot } from './snapshot.js';
import { Syncer } from './syncer.js';
import { Workshop } from './workshop.js';

export interface CompactOptions extends TaskOptions {
  /** Also flushes the head, and merges into as few blocks as the limits allow. Default: `false`. */
  readonly all?: boolean;
}

export interface CompactResult {
  /** The blocks that could not be merged, which stay as they are. */
  readonly skipped: readonly { readonly ulid: string; readonly error: TsdbError }[];
}

/** Everything that a writable database does besides queries. */
export class Maintenance {
  readonly shop: Workshop;
  readonly syncer: Syncer;
  readonly scheduler: Scheduler;

  constructor(store: Store, extensions: readonly Extension[]) {
    this.shop = new Workshop(store, extensions);
    this.scheduler = new Scheduler(this.shop, () => this.syncer.afterFailure());
    this.syncer = new Syncer(this.shop, this.scheduler);
  }

  /** Finishes what a crash interrupted, as far as new commits depend on it. */
  async start(options: TaskOptions): Promise<void> {
    await this.shop.removeObsoleteBlocks();
    if (this.shop.store.head.status().lateLogIsStale) await flushLate(this.shop, options);
    this.scheduler.startRound();
  }

  commit(batch: Batch): void {
    try {
      this.shop.store.head.commit(batch);
    } catch (error) {
      this.syncer.afterFailure();
      throw error;
    }
    this.syncer.afterCommit();
    this.scheduler.afterCommit();
    for (const extension of this.shop.extensions) extension.afterCommit?.();
  }

  async flush(options: TaskOptions): Promise<void> {
    await this.scheduler.run(() => flush(this.shop, Infinity, options), options);
    this.scheduler.startRound();
  }

  compact(options: CompactOptions): Promise<CompactResult> {
    const { shop, scheduler } = this;
    return scheduler.run(async () => {
      if (options.all) {
        await flush(shop, Infinity, options);
        for (const inputs of fullMerges(shop)) await merge(shop, inputs, options);
      } else if (shop.store.head.lateSamples > 0) {
        await flushLate(shop, options);
      }
      while (await scheduler.step(options));

      const skipped = shop.skippedBlocks();
      // Damage is for `repair` to mend, but here the caller has the wrong tool for the directory.
      const unsupported = skipped.find(({ error }) => hasCode(error, 'UNSUPPORTED_FORMAT'));
      if (unsupported !== undefined) throw unsupported.error;
      return { skipped };
    }, options);
  }

  delete(
    selectors: readonly (readonly Matcher[])[],
    range: Interval,
    options: TaskOptions,
  ): Promise<void> {
    return this.scheduler.run(async () => {
      for (const matchers of selectors) await deleteSamples(this.shop, matchers, range, options);
    }, options);
  }

  purge(options: TaskOptions): Promise<void> {
    return this.scheduler.run(() => purge(this.shop, options), options);
  }

  snapshot(fs: FileSystem, target: string, options: TaskOptions): Promise<void> {
    return this.scheduler.run(() => writeSnapshot(this.shop, fs, target, options), options);
  }

  /** Leaves late samples in blocks, where every version of Prometheus and promtool sees them. */
  async close(options: TaskOptions): Promise<void> {
    const { shop, scheduler } = this;
    this.syncer.close();
    scheduler.stopLargeMerges(options.signal);
    try {
      await scheduler.run(async () => {
        const { lateSamples, syncFailure } = shop.store.head.status();
        if (lateSamples > 0 || syncFailure !== undefined) await flushLate(shop, options);
        await settleLateBlocks(shop, options);
      }, options);
    } catch (error) {
      // The log still has them. If it has failed, closing it says so.
      if (!hasCode(error, 'ABORTED')) shop.report(toTsdbError(error));
    }
    await scheduler.close();
    await shop.runner.close();
  }
}
