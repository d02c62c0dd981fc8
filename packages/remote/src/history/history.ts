import { hasCode, runTask } from '@sediment-tsdb/bytes';
import type { Database, Time } from '@sediment-tsdb/db';
import { storedOrder, timeOrder } from '../send/parcel.js';
import type { Sender } from '../send/sender.js';
import { Backlog, type SavedBacklog } from './backlog.js';
import { type Window, WindowReader } from './window-reader.js';

/**
 * Prometheus refuses what is an hour older than the newest sample it has of any series. Within a
 * window this long, one series may therefore be sent to its end before the next begins.
 */
const WINDOW_MS = 30 * 60_000;

export interface SavedHistory {
  readonly backlog: SavedBacklog;
  readonly windows: readonly (Omit<Window, 'backlog'> & { readonly backlog: SavedBacklog })[];
}

/** Stored samples that have yet to be sent, and the sending of them, oldest first. */
export class History {
  /** More may be added at any time. What is being sent has been moved out of it. */
  readonly backlog: Backlog;
  /** Begun, oldest first. */
  private readonly windows: Window[];

  constructor(saved?: SavedHistory) {
    this.backlog = saved === undefined ? new Backlog() : Backlog.restore(saved.backlog);
    this.windows = (saved?.windows ?? []).map(({ backlog, after }) => ({
      backlog: Backlog.restore(backlog),
      after,
    }));
  }

  save(): SavedHistory {
    const windows = this.windows.map(({ backlog, after }) => ({ backlog: backlog.save(), after }));
    return { backlog: this.backlog.save(), windows };
  }

  get isEmpty(): boolean {
    return this.windows.length === 0 && this.backlog.isEmpty;
  }

  /** Nothing before this time is left to send. */
  get minTime(): number {
    return Math.min(...this.parts().map((part) => part.span().minTime));
  }

  overlaps(minTime: number, maxTime: number): boolean {
    return this.parts().some((part) => part.overlaps(minTime, maxTime));
  }

  /** Sends all of it. Whenever `onAdvance` is called, `save` gives a point to resume from. */
  async send(
    db: Database<Time>,
    sender: Sender,
    signal: AbortSignal | undefined,
    onAdvance: () => Promise<void>,
  ): Promise<void> {
    const { backlog, windows } = this;
    const { selectors, batchSize } = sender.target;
    // Where samples are sparse, windows grow for as long as each fits into one request.
    let windowMs = WINDOW_MS;
    while (!this.isEmpty) {
      if (windows.length === 0) {
        windows.push({ backlog: backlog.takeThrough(backlog.span().minTime + windowMs - 1) });
      }
      const [window] = windows;
      const { minTime, maxTime } = window.backlog.span();
      const isWide = maxTime - minTime >= WINDOW_MS;
      const reader = new WindowReader(db, selectors, window, batchSize);
      try {
        await runTask(reader.fill(), { signal });
        if (isWide && !reader.isFinished) {
          backlog.addAll(window.backlog);
          windowMs = Math.max(WINDOW_MS, Math.floor((maxTime - minTime) / 4));
        } else {
          if (reader.batch.length < batchSize / 2) windowMs = Math.min(2 * windowMs, 2 ** 51);
          await (isWide ? sendByTime : sendBySeries)(window, reader, sender, signal, onAdvance);
        }
        windows.shift();
      } catch (error) {
        // The database's `maxQuerySamples` holds for these queries too.
        if (!hasCode(error, 'LIMIT_EXCEEDED') || minTime === maxTime) throw error;
        const half = window.backlog.takeThrough(minTime + Math.floor((maxTime - minTime) / 2));
        windows.unshift({ backlog: half, after: window.after });
      } finally {
        reader.close();
      }
      await onAdvance();
      // Windows with nothing to send would otherwise follow each other without a pause.
      await new Promise((resume) => setImmediate(resume));
    }
  }

  private parts(): Backlog[] {
    return [this.backlog, ...this.windows.map(({ backlog }) => backlog)];
  }
}

async function sendByTime(
  window: Window,
  { batch, labels }: WindowReader,
  sender: Sender,
  signal: AbortSignal | undefined,
  onAdvance: () => Promise<void>,
): Promise<void> {
  const order = timeOrder(batch);
  await sender.send({ batch, order, labels }, 0, signal, async (done) => {
    if (done === order.length) return;
    window.backlog.takeThrough(batch.samples.timestamps[order[done]] - 1);
    await onAdvance();
  });
}

async function sendBySeries(
  window: Window,
  reader: WindowReader,
  sender: Sender,
  signal: AbortSignal | undefined,
  onAdvance: () => Promise<void>,
): Promise<void> {
  const { batch, labels } = reader;
  for (;;) {
    await sender.send({ batch, order: storedOrder(batch), labels }, 0, signal, (done) => {
      const time = batch.samples.timestamps[done - 1];
      window.after = { labels: labels.get(batch.refs[done - 1]) ?? [], time };
      return onAdvance();
    });
    if (reader.isFinished) return;
    await runTask(reader.fill(), { signal });
  }
}
