import { TsdbError } from './tsdb-error.js';

/** How far a long job has come. `done` and `total` share a unit, which depends on the stage. */
export interface Progress {
  readonly stage: string;
  readonly done: number;
  readonly total: number;
}

/** What every call that can take long accepts. */
export interface TaskOptions {
  /** Ends the work early with an `ABORTED` error. Stored data stays whole. */
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
}

/**
 * Long work, written as a generator that yields after each few milliseconds of it. The same code
 * then serves a worker thread, the event loop, and a test that interleaves it step by step.
 */
export type Task<Result = void> = Generator<Progress | undefined, Result, void>;

const SLICE_MS = 10;

/** Runs a task in slices, leaving the event loop free between them. */
export async function runTask<Result>(
  task: Task<Result>,
  { signal, onProgress }: TaskOptions = {},
): Promise<Result> {
  let sliceEnd = performance.now() + SLICE_MS;
  try {
    for (;;) {
      throwIfAborted(signal);
      const step = task.next();
      if (step.done) return step.value;
      if (step.value !== undefined) onProgress?.(step.value);
      if (performance.now() >= sliceEnd) {
        await new Promise((resume) => setImmediate(resume));
        sliceEnd = performance.now() + SLICE_MS;
      }
    }
  } catch (error) {
    // The task cleans up after an abort in the same way as after a failure of its own.
    task.throw(error);
    throw error;
  }
}

/** Runs a task to its end without pausing. */
export function finishTask<Result>(task: Task<Result>): Result {
  for (;;) {
    const step = task.next();
    if (step.done) return step.value;
  }
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) {
    throw new TsdbError('ABORTED', 'the operation was cancelled', { cause: signal.reason });
  }
}
