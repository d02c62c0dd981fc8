import { basename, join } from 'node:path';
import { type Block, resolutionOf } from '@sediment-tsdb/block';
import { hasCode, runTask, type Task, type TaskOptions } from '@sediment-tsdb/bytes';
import type { Extension, ExtensionHost } from '@sediment-tsdb/db';
import { copyFile, type FileSystem, makeDirectories } from '@sediment-tsdb/fs';
import { attachments } from './attachments.js';
import { describeInput, overlappingRuns, planTiers } from './plan.js';
import type { RollupBlock } from './rollup-block.js';
import { ROLLUP_FOLDER, RollupStore } from './rollup-store.js';
import { combineRollups, type Deletion, isTouched, summarizeRaw } from './sources.js';
import { checkRawRetention, type RollupTier, resolveTiers, type Tier } from './tiers.js';

/** One tier, as `stats().rollups` lists it. Times are in the stored unit. */
export interface RollupStats {
  /** In milliseconds. */
  readonly step: number;
  readonly blocks: number;
  readonly bytes: number;
  readonly minTime: number;
  /** Exclusive. */
  readonly maxTime: number;
}

/**
 * The extension behind the `rollups` option. Raw blocks are summarised into the first tier as they
 * expire, and each tier into the next. With no tiers it makes none, and serves those that are there.
 */
export function rollups(tiers: readonly RollupTier[]): (host: ExtensionHost) => Promise<Extension> {
  const resolved = resolveTiers(tiers);
  return async (host) => {
    checkRawRetention(resolved, host.options);
    const store = new RollupStore(host);
    try {
      store.load();
      if (!host.options.readOnly) await store.sweep();
    } catch (error) {
      store.close();
      throw error;
    }
    attachments.set(host.db, store);
    const keeper = new Keeper(host, store, resolved);
    return {
      ...(resolved.length > 0 && {
        beforeExpiry: (blocks, options) => keeper.expire(blocks, options),
      }),
      beforeDelete: (matchers, range, options) => keeper.delete({ matchers, range }, options),
      addToSnapshot: (fs, directory, options) => runTask(keeper.copyTo(fs, directory), options),
      stats: () => ({ rollups: tierStats(store.live) }),
      close: async () => store.close(),
    };
  };
}

/** Moves samples from tier to tier. The database runs only one of its methods at a time. */
class Keeper {
  private readonly host: ExtensionHost;
  private readonly store: RollupStore;
  private readonly tiers: readonly Tier[];
  /** Roll-ups that proved damaged, which plans leave alone. */
  private readonly skipped = new Set<RollupBlock>();

  constructor(host: ExtensionHost, store: RollupStore, tiers: readonly Tier[]) {
    this.host = host;
    this.store = store;
    this.tiers = tiers;
  }

  async expire(blocks: readonly Block[], options: TaskOptions): Promise<void> {
    const { host, store } = this;
    const newest = Math.max(...host.blocks.metas.map(({ maxTime }) => maxTime));
    const present = Math.min(newest, store.scale.fromMs((host.environment.now ?? Date.now)()));
    const damage: unknown[] = [];
    // What Thanos downsampled repeats raw blocks.
    for (const run of overlappingRuns(blocks.filter(({ meta }) => resolutionOf(meta) === 0))) {
      try {
        await this.rollUp(run, options);
      } catch (error) {
        // A damaged block stays for `repair`, and must not hold up the others.
        if (!hasCode(error, 'CORRUPTION', 'UNSUPPORTED_FORMAT', 'LIMIT_EXCEEDED')) throw error;
        damage.push(error);
      }
    }
    await this.ageTiers(present, options);
    if (damage.length > 0) throw damage[0];
  }

  /** Rewriting leaves nothing for a purge to do. */
  async delete(deletion: Deletion, options: TaskOptions): Promise<void> {
    await this.store.sweep();
    for (const block of this.store.live) {
      if (!isTouched(block, deletion, this.store)) continue;
      await this.combine([block], block.record.step, options, deletion);
    }
  }

  *copyTo(fs: FileSystem, directory: string): Task {
    for (const { ulid, block } of this.store.live) {
      const target = join(directory, ROLLUP_FOLDER, ulid);
      yield* copyTree(this.host.environment.fs, block.directory, fs, target);
    }
  }

  private async rollUp(run: readonly Block[], options: TaskOptions): Promise<void> {
    const [{ stepMs }] = this.tiers;
    const metas = run.map(({ meta, directory }) => ({ ...meta, ulid: basename(directory) }));
    const ulids = metas.map(({ ulid }) => ulid);
    // A parent whose removal failed would come back once its child is gone.
    const parents = metas.flatMap(({ compaction }) => compaction.parents ?? []);
    const replaces = [...ulids, ...parents.map(({ ulid }) => ulid)];
    const record = { step: stepMs, replaces, inputs: metas.map(describeInput) };
    await this.store.add(summarizeRaw(run, stepMs, this.store), record, 1, options);
    this.host.logger.info(`rolled up ${ulids.join(', ')}`);
  }

  private async ageTiers(present: number, options: TaskOptions): Promise<void> {
    const { store, tiers, skipped } = this;
    for (;;) {
      const healthy = store.live.filter((block) => !skipped.has(block));
      const plan = planTiers(healthy, tiers, present, store.scale);
      if (plan === undefined) return;
      try {
        if (plan.stepMs === undefined) await store.discard(ancestry(plan.inputs));
        else await this.combine(plan.inputs, plan.stepMs, options);
      } catch (error) {
        if (!hasCode(error, 'CORRUPTION', 'LIMIT_EXCEEDED')) throw error;
        for (const block of plan.inputs) skipped.add(block);
        this.host.report(error);
      }
    }
  }

  private combine(
    inputs: readonly RollupBlock[],
    stepMs: number,
    options: TaskOptions,
    deletion?: Deletion,
  ): Promise<void> {
    const { store } = this;
    const highest = Math.max(...inputs.map(({ meta }) => meta.compaction.level));
    const level = inputs[0].record.step === stepMs ? highest + Number(inputs.length > 1) : 1;
    const record = { step: stepMs, replaces: ancestry(inputs) };
    return store.add(combineRollups(inputs, stepMs, store, deletion), record, level, options);
  }
}

/** The blocks, and all that they replace. A reader beside the writer may still hold any of those. */
function ancestry(blocks: readonly RollupBlock[]): string[] {
  return blocks.flatMap(({ ulid, record }) => [...record.replaces, ulid]);
}

function tierStats(blocks: readonly RollupBlock[]): RollupStats[] {
  const steps = [...new Set(blocks.map(({ record }) => record.step))].sort((a, b) => a - b);
  return steps.map((step) => {
    const own = blocks.filter(({ record }) => record.step === step);
    return {
      step,
      blocks: own.length,
      bytes: own.reduce((total, { block }) => total + block.sizeBytes, 0),
      minTime: Math.min(...own.map(({ meta }) => meta.minTime)),
      maxTime: Math.max(...own.map(({ meta }) => meta.maxTime)),
    };
  });
}

function* copyTree(fromFs: FileSystem, from: string, toFs: FileSystem, to: string): Task {
  if (!fromFs.stat(from)?.isDirectory) return yield* copyFile(fromFs, from, toFs, to);
  makeDirectories(toFs, to);
  for (const name of fromFs.list(from)) {
    yield* copyTree(fromFs, join(from, name), toFs, join(to, name));
  }
  toFs.syncDirectory(to);
}
