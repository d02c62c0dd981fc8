import { createRequire } from 'node:module';
import type { Progress, TaskOptions } from '@sediment-tsdb/bytes';
import type * as CliProgress from 'cli-progress';
import { interruptSignal } from './interrupt.js';

/** Quicker work is over before a bar could be read. */
const DELAY_MS = 300;
const BAR = '{stage} {bar} {percentage}%  {eta_formatted} left';
const COUNTER = '{stage} {value}';

/**
 * Runs long work with the options that stop it on Ctrl-C and that draw its progress. A bar is drawn
 * only on a terminal. Work that prints as it goes passes `printsMeanwhile`, and gets none if its
 * output goes to a terminal too.
 */
export async function withProgress<Result>(
  work: (options: TaskOptions & { signal: AbortSignal }) => Result | Promise<Result>,
  { printsMeanwhile = false }: { printsMeanwhile?: boolean } = {},
): Promise<Result> {
  const signal = interruptSignal();
  const isShown = process.stderr.isTTY && process.env.TERM !== 'dumb';
  if (!isShown || (printsMeanwhile && process.stdout.isTTY)) return await work({ signal });

  const showAt = performance.now() + DELAY_MS;
  let bar: CliProgress.SingleBar | undefined;
  let last: Progress | undefined;
  const onProgress = (progress: Progress): void => {
    if (performance.now() < showAt) return;
    const { stage, done, total } = progress;
    if (stage !== last?.stage || done < last.done || total > 0 !== last.total > 0) {
      bar?.stop();
      bar = createBar(total > 0 ? BAR : COUNTER);
      bar.start(total, done, { stage });
    }
    bar?.setTotal(total);
    bar?.update(done);
    last = progress;
  };
  try {
    return await work({ signal, onProgress });
  } finally {
    bar?.stop();
  }
}

function createBar(format: string): CliProgress.SingleBar {
  const { SingleBar, Presets }: typeof CliProgress = createRequire(import.meta.url)('cli-progress');
  return new SingleBar(
    // With `linewrap` it leaves the terminal's modes alone, so a killed process leaves no trace.
    {
      format,
      stream: process.stderr,
      clearOnComplete: true,
      linewrap: true,
      barsize: 30,
      etaBuffer: 200,
    },
    Presets.shades_classic,
  );
}
