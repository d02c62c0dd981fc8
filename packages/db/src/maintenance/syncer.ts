import type { TsdbError } from '@sediment-tsdb/bytes';
import { toTsdbError } from '../jobs/messages.js';
import { flush } from './flush.js';
import type { Scheduler } from './scheduler.js';
import type { Workshop } from './workshop.js';

const RECOVERY_DELAY_MS = 1000;
const MAX_RECOVERY_DELAY_MS = 30_000;
const MAX_TIMER_MS = 2 ** 31 - 1;

/** Keeps commits no further from the disk than the `sync` option says, and revives a failed log. */
export class Syncer {
  private readonly shop: Workshop;
  private readonly scheduler: Scheduler;
  private readonly intervalMs: number;
  private timer: NodeJS.Timeout | undefined;
  private dueAt = Infinity;
  private recoveryDelayMs = RECOVERY_DELAY_MS;
  private reported: TsdbError | undefined;
  private isClosed = false;

  constructor(shop: Workshop, scheduler: Scheduler) {
    this.shop = shop;
    this.scheduler = scheduler;
    this.intervalMs = shop.store.settings.syncIntervalMs;
  }

  afterCommit(): void {
    if (this.intervalMs === 0) return;
    const now = performance.now();
    // A loop that commits without pause never lets the timer fire.
    if (now >= this.dueAt) this.syncInBackground();
    else if (now + this.intervalMs < this.dueAt) this.schedule(this.intervalMs);
  }

  /** Call it when anything that writes to the log has thrown. The next sync mends the log. */
  afterFailure(): void {
    if (this.dueAt <= performance.now() + this.recoveryDelayMs) return;
    this.schedule(this.recoveryDelayMs);
    this.recoveryDelayMs = Math.min(2 * this.recoveryDelayMs, MAX_RECOVERY_DELAY_MS);
  }

  /** Makes all commits so far durable: through the log, or if that has failed, through blocks. */
  async sync(): Promise<void> {
    const { head } = this.shop.store;
    const recover = async (): Promise<void> => {
      if (head.status().syncFailure === undefined) return head.sync();
      await flush(this.shop, Infinity, {});
    };
    try {
      await (head.status().syncFailure === undefined ? head.sync() : this.scheduler.run(recover));
      this.recoveryDelayMs = RECOVERY_DELAY_MS;
    } catch (error) {
      this.afterFailure();
      throw error;
    }
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
  }

  private schedule(delayMs: number): void {
    if (this.isClosed) return;
    clearTimeout(this.timer);
    this.dueAt = performance.now() + delayMs;
    this.timer = setTimeout(() => this.syncInBackground(), Math.min(delayMs, MAX_TIMER_MS)).unref();
  }

  private syncInBackground(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    this.dueAt = Infinity;
    const { syncFailure } = this.shop.store.head.status();
    if (syncFailure !== undefined) this.reportOnce(syncFailure);
    this.sync().catch((error) => this.reportOnce(toTsdbError(error)));
  }

  private reportOnce(error: TsdbError): void {
    if (error !== this.reported) this.shop.report(error);
    this.reported = error;
  }
}
