import { memoryOf } from '../measure/usage.js';
import type { Measurement } from '../results.js';

/** Adds up the time of some stretches of this process, so that making input stays outside. */
export class Stopwatch {
  #seconds = 0;
  #cpuSeconds = 0;

  async time<Result>(work: () => Result | Promise<Result>): Promise<Result> {
    const cpuBefore = process.cpuUsage();
    const startMs = performance.now();
    const result = await work();
    this.#seconds += (performance.now() - startMs) / 1000;
    const { user, system } = process.cpuUsage(cpuBefore);
    this.#cpuSeconds += (user + system) / 1e6;
    return result;
  }

  /** In seconds, for each of so many `repeats`. */
  read(repeats = 1): Measurement {
    return {
      value: this.#seconds / repeats,
      cpuSeconds: this.#cpuSeconds / repeats,
      peakBytes: memoryOf(process.pid)?.peakBytes,
    };
  }
}
