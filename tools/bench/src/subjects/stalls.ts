import { setTimeout as sleep } from 'node:timers/promises';
import type { Measurement } from '../results.js';
import { importSediment } from './shipped.js';
import { Stopwatch } from './stopwatch.js';

const TICK_MS = 1;

/** The longest wait of a fast timer, in seconds, while the head is flushed or blocks are merged. */
export async function run(input: {
  directory: string;
  job: 'flush' | 'merge';
}): Promise<Measurement> {
  const { open } = await importSediment();
  const db = await open(input.directory, { autoCompact: false });
  let lastMs = performance.now();
  let longestMs = 0;
  const timer = setInterval(() => {
    const nowMs = performance.now();
    longestMs = Math.max(longestMs, nowMs - lastMs);
    lastMs = nowMs;
  }, TICK_MS);
  const stopwatch = new Stopwatch();
  await stopwatch.time(async () => {
    await (input.job === 'flush' ? db.flush() : db.compact({ all: true }));
  });
  // A stall at the very end shows only at the next tick.
  await sleep(5 * TICK_MS);
  clearInterval(timer);
  await db.close();
  return { ...stopwatch.read(), value: longestMs / 1000 };
}
