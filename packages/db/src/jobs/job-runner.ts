import type { Worker } from 'node:worker_threads';
import type { BlockEnvironment, BlockMeta } from '@sediment-tsdb/block';
import { runTask, type TaskOptions, throwIfAborted } from '@sediment-tsdb/bytes';
import { diskFileSystem } from '@sediment-tsdb/fs';
import { WORKER_URL } from '../worker-url.js';
import { type Job, performJob, transferables } from './job.js';
import { type FromWorker, toTsdbError, unpackError } from './messages.js';

/** An idle worker is ended, which also gives back its memory and its mappings. */
const IDLE_MS = 5000;
/** After a job this long it is ended at once: it holds much, and starting anew costs little. */
const LONG_JOB_MS = 1000;

/**
 * Runs one job at a time, on a worker thread if the files are on the real disk. Otherwise, or if
 * no worker can start, it runs them here in slices.
 */
export class JobRunner {
  private readonly environment: BlockEnvironment;
  private readonly warn: (message: string) => void;
  private canUseWorker: boolean;
  private worker: Worker | undefined;
  private idleTimer: NodeJS.Timeout | undefined;

  constructor(environment: BlockEnvironment, warn: (message: string) => void) {
    this.environment = environment;
    this.warn = warn;
    this.canUseWorker = environment.fs === diskFileSystem && environment.newUlid === undefined;
  }

  /** Starts the worker now, for a job that is still being prepared. It never rejects. */
  async warmUp(): Promise<void> {
    clearTimeout(this.idleTimer);
    this.worker ??= await this.startWorker();
    this.rest();
  }

  /** Takes the job's memory over. It settles only once the job has stopped touching files. */
  async run(job: Job, options: TaskOptions): Promise<BlockMeta[]> {
    clearTimeout(this.idleTimer);
    this.worker ??= await this.startWorker();
    const { worker } = this;
    if (worker === undefined) return runTask(performJob(this.environment, job), options);
    const startMs = performance.now();
    try {
      worker.ref();
      throwIfAborted(options.signal);
      return await runOn(worker, job, options);
    } finally {
      if (performance.now() - startMs > LONG_JOB_MS) await this.close();
      this.rest();
    }
  }

  async close(): Promise<void> {
    clearTimeout(this.idleTimer);
    const { worker } = this;
    this.worker = undefined;
    await worker?.terminate();
  }

  private rest(): void {
    if (this.worker === undefined) return;
    this.worker.unref();
    this.idleTimer = setTimeout(() => this.close(), IDLE_MS).unref();
  }

  private async startWorker(): Promise<Worker | undefined> {
    if (!this.canUseWorker) return undefined;
    try {
      const { Worker } = process.getBuiltinModule('node:worker_threads');
      // Flags such as --input-type are meant for the host's own entry point.
      const worker = new Worker(WORKER_URL, { execArgv: [] });
      await new Promise((resolve, reject) => worker.once('message', resolve).on('error', reject));
      return worker.once('exit', () => {
        if (this.worker === worker) this.worker = undefined;
      });
    } catch (error) {
      this.canUseWorker = false;
      this.warn(`no worker thread can start, so background work shares the event loop: ${error}`);
      return undefined;
    }
  }
}

async function runOn(worker: Worker, job: Job, options: TaskOptions): Promise<BlockMeta[]> {
  const { on } = process.getBuiltinModule('node:events');
  const abort = (): void => worker.postMessage('abort');
  options.signal?.addEventListener('abort', abort);
  let progressFailure: unknown;
  try {
    worker.postMessage(job, transferables(job));
    for await (const [message] of on(worker, 'message', { close: ['exit'] }) as AsyncIterable<
      [FromWorker]
    >) {
      if (message.kind === 'done') return message.blocks;
      if (message.kind === 'failed') throw progressFailure ?? unpackError(message.error);
      try {
        if (message.kind === 'progress') options.onProgress?.(message.progress);
      } catch (error) {
        progressFailure = error;
        abort();
      }
    }
    throw new Error('the worker thread ended');
  } catch (error) {
    throw error === progressFailure ? error : toTsdbError(error);
  } finally {
    options.signal?.removeEventListener('abort', abort);
  }
}
