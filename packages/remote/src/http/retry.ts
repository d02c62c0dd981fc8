import { setTimeout } from 'node:timers/promises';
import { throwIfAborted } from '@sediment-tsdb/bytes';

const FIRST_DELAY_MS = 100;
const MAX_DELAY_MS = 5000;
/** A wrong header or clock must not stop a sender for days. */
const MAX_RETRY_AFTER_MS = 10 * 60_000;

/** Whether the same request may well succeed later. */
export function isTransient(status: number): boolean {
  return status >= 500 || status === 429 || status === 408;
}

/** How long to wait after `failures` in a row. Chance keeps many senders from returning at once. */
export function retryDelayMs(failures: number, retryAfter = '', now: number = Date.now()): number {
  const backoff = Math.min(FIRST_DELAY_MS * 2 ** (failures - 1), MAX_DELAY_MS);
  const asked = /^\d+$/.test(retryAfter) ? Number(retryAfter) * 1000 : Date.parse(retryAfter) - now;
  return Math.max(backoff * (1 - Math.random() / 4), Math.min(asked || 0, MAX_RETRY_AFTER_MS));
}

/** Waits, or rejects with `ABORTED`. A wait in the background lets the process end. */
export async function pause(
  milliseconds: number,
  signal: AbortSignal | undefined,
  isBackground = false,
): Promise<void> {
  try {
    if (milliseconds > 0) await setTimeout(milliseconds, undefined, { signal, ref: !isBackground });
  } finally {
    throwIfAborted(signal);
  }
}
