import { type BlockMeta, removeUnfinishedBlocks } from '@sediment-tsdb/block';
import type { TaskOptions, TsdbError } from '@sediment-tsdb/bytes';
import { blockRanges, type MergeOptions } from '@sediment-tsdb/compactor';
import type { Extension } from '../extension.js';
import type { Job } from '../jobs/job.js';
import { JobRunner } from '../jobs/job-runner.js';
import { currentExpiries, type Store } from '../store.js';

/** Counts since the database was opened. */
export interface MaintenanceCounts {
  flushes: number;
  compactions: number;
  checkpoints: number;
  expiredBlocks: number;
  /** Failures of background work. */
  failures: number;
}

/** What the steps of maintenance share. Only one step runs at a time. */
export class Workshop {
  readonly store: Store;
  readonly runner: JobRunner;
  /** The durations of the levels. */
  readonly durations: readonly number[];
  readonly extensions: readonly Extension[];
  readonly counts: MaintenanceCounts = {
    flushes: 0,
    compactions: 0,
    checkpoints: 0,
    expiredBlocks: 0,
    failures: 0,
  };
  /** Blocks that compaction leaves alone, and why. */
  readonly skipped: Map<string, TsdbError> = new Map();
  lastError: TsdbError | undefined;
  /** A job may have left blocks on disk that are not in the set. */
  private mayHaveStrays = false;

  constructor(store: Store, extensions: readonly Extension[]) {
    const { blockDuration, maxBlockDuration, logger } = store.settings;
    this.store = store;
    this.extensions = extensions;
    this.runner = new JobRunner(store.environment, (message) => logger.warn(message));
    this.durations = blockRanges(blockDuration, maxBlockDuration);
  }

  skippedBlocks(): { ulid: string; error: TsdbError }[] {
    return this.store.blocks.live.flatMap(({ name: ulid }) => {
      const error = this.skipped.get(ulid);
      return error === undefined ? [] : [{ ulid, error }];
    });
  }

  mergeOptions(): MergeOptions {
    return {
      floatEncoding: this.store.settings.floatEncoding,
      expiries: currentExpiries(this.store).map(({ selector, before }) => ({ selector, before })),
      limits: this.store.environment.indexLimits,
    };
  }

  /** Whether or not the job succeeds, the next `loadBlocks` finds what it wrote. */
  writeBlocks(job: Job, options: TaskOptions): Promise<BlockMeta[]> {
    this.mayHaveStrays = true;
    return this.runner.run(job, options);
  }

  /** Starts serving the blocks that were written. A deletion must not miss one that a restart finds. */
  loadBlocks(): void {
    if (!this.mayHaveStrays) return;
    const { environment, directory, blocks } = this.store;
    environment.fs.syncDirectory(directory);
    removeUnfinishedBlocks(environment.fs, directory);
    blocks.reload();
    this.mayHaveStrays = false;
  }

  /** Failures are reported, not thrown: the blocks are out of service, and the next round retries. */
  async removeObsoleteBlocks(): Promise<void> {
    for (const failure of await this.store.blocks.removeObsolete()) this.report(failure);
  }

  report(error: TsdbError): void {
    this.counts.failures++;
    this.lastError = error;
    this.store.settings.onError(error);
  }
}
