import { hasCode, type TaskOptions, throwIfAborted } from '@sediment-tsdb/bytes';
import { toTsdbError } from '../jobs/messages.js';
import { MAX_CLOSING_MERGE_BYTES } from './closing.js';
import { merge, nextMerge, sizeOf } from './compaction.js';
import { flush } from './flush.js';
import { applyRetention } from './retention.js';
import type { Workshop } from './workshop.js';

/** How often the clock alone is given a chance to make work due, and failed work is retried. */
const ROUND_INTERVAL_MS = 60_000;
const MAX_LATE_SAMPLES = 2 ** 24;

/** Runs maintenance one step at a time, whether a user asked for it or it fell due. */
export class Scheduler {
  private readonly shop: Workshop;
  private readonly onFailure: () => void;
  private readonly timer: NodeJS.Timeout | undefined;
  /** Ends large merges when the database starts to close. */
  private readonly closing = new AbortController();
  /** Ends all background work. */
  private readonly cancelled = new AbortController();
  private queue: Promise<unknown> = Promise.resolve();
  private round: Promise<void> | undefined;
  /** Work may have fallen due after a running round last looked. */
  private isRoundWanted = false;
  private isBackingOff = false;
  /** When the head was first seen to hold its late samples. */
  private lateSince: number | undefined;

  constructor(shop: Workshop, onFailure: () => void) {
    this.shop = shop;
    this.onFailure = onFailure;
    if (!shop.store.settings.autoCompact) return;
    this.timer = setInterval(() => {
      this.isBackingOff = false;
      this.startRound();
    }, ROUND_INTERVAL_MS).unref();
  }

  /** Runs `work` once all that was asked for before it has ended. */
  run<Result>(work: () => Promise<Result>, { signal }: TaskOptions = {}): Promise<Result> {
    const result = this.queue.then(() => {
      throwIfAborted(signal);
      this.shop.loadBlocks();
      return work();
    });
    this.queue = result.catch(this.onFailure);
    return result;
  }

  /** Cheap enough to call after every commit. */
  afterCommit(): void {
    if (this.isRoundWanted || this.isBackingOff) return;
    if (this.flushBoundary() > -Infinity || this.shop.store.head.lateSamples >= MAX_LATE_SAMPLES) {
      this.startRound();
    }
  }

  /** Starts on whatever is due, in the background. */
  startRound(): void {
    if (!this.shop.store.settings.autoCompact) return;
    this.isRoundWanted = true;
    this.round ??= this.finishRound();
  }

  /** Does the most urgent thing that is due, if any. Call it within `run`. */
  async step(
    options: TaskOptions,
    mergeSignal: AbortSignal | undefined = options.signal,
  ): Promise<boolean> {
    const { shop } = this;
    const { head } = shop.store;
    // First, because the rest needs room on the disk.
    await shop.removeObsoleteBlocks();
    // Blocks that cannot expire must not keep the head from being flushed.
    const failures: unknown[] = [];
    await applyRetention(shop, options).catch((error) => failures.push(error));
    shop.loadBlocks();

    const boundary = this.flushBoundary();
    const { hasUnfinishedFlush, lateLogIsStale, syncFailure } = head.status();
    if (
      boundary > -Infinity ||
      hasUnfinishedFlush ||
      lateLogIsStale ||
      syncFailure ||
      this.isLateDue()
    ) {
      await flush(shop, boundary, options);
      this.lateSince = undefined;
      return true;
    }

    const inputs = nextMerge(shop);
    const bytes = sizeOf(shop, inputs);
    if (inputs.length === 0 && failures.length > 0) throw failures[0];
    if (inputs.length === 0) return false;
    await merge(
      shop,
      inputs,
      bytes > MAX_CLOSING_MERGE_BYTES ? { ...options, signal: mergeSignal } : options,
    );
    return true;
  }

  /** The first step of closing. If `signal` fires, the rest of the background work stops too. */
  stopLargeMerges(signal: AbortSignal | undefined): void {
    clearInterval(this.timer);
    this.closing.abort();
    if (signal?.aborted) this.cancelled.abort();
    signal?.addEventListener('abort', () => this.cancelled.abort(), {
      signal: this.cancelled.signal,
    });
  }

  /** Waits for what users asked for, and finishes what is due. */
  async close(): Promise<void> {
    await this.queue;
    if (!this.isBackingOff) this.startRound();
    await this.round;
    this.cancelled.abort();
  }

  private async finishRound(): Promise<void> {
    const options = { signal: this.cancelled.signal };
    try {
      // Each step queues anew, so that a user's request waits for one step at most.
      while (this.isRoundWanted) {
        this.isRoundWanted = false;
        while (await this.run(() => this.step(options, this.closing.signal), options));
      }
    } catch (error) {
      if (hasCode(error, 'ABORTED')) return;
      this.isBackingOff = true;
      this.shop.report(toTsdbError(error));
    } finally {
      this.isRoundWanted = false;
      this.round = undefined;
    }
  }

  /** The end of the whole block ranges that lie half a range behind the newest sample, if any. */
  private flushBoundary(): number {
    const { minTime, maxTime } = this.shop.store.head;
    const { blockDuration } = this.shop.store.settings;
    if (!(maxTime - minTime > 1.5 * blockDuration)) return -Infinity;
    return Math.floor((maxTime - blockDuration / 2) / blockDuration) * blockDuration;
  }

  private isLateDue(): boolean {
    const { head, settings } = this.shop.store;
    const now = this.shop.store.now();
    this.lateSince = head.lateSamples === 0 ? undefined : (this.lateSince ?? now);
    return (
      head.lateSamples >= MAX_LATE_SAMPLES ||
      now - (this.lateSince ?? now) >= settings.blockDuration
    );
  }
}
