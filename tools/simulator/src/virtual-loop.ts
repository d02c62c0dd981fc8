import type { Random } from '@sediment-tsdb/harness';

/** The longest that `runTask` works without a pause. */
const SLICE_MS = 10;
const MAX_TURNS = 100_000;
const MAX_IDLE_MS = 3_600_000;

interface Timer {
  dueAt: number;
  readonly period: number | undefined;
  readonly callback: () => void;
  unref(): Timer;
}

/**
 * Stands in for the event loop, its timers and `performance.now`, so that the seed alone decides
 * where background work pauses and what runs meanwhile.
 */
export class VirtualLoop {
  private readonly random: Random;
  private readonly pauseRate: number;
  private readonly ready: (() => void)[] = [];
  private readonly timers = new Set<Timer>();
  private now = 0;

  /** `pauseRate` is the share of a task's steps after which it gives way. */
  constructor(random: Random, pauseRate: number) {
    this.random = random;
    this.pauseRate = pauseRate;
  }

  get timerCount(): number {
    return this.timers.size;
  }

  /** Replaces the globals while `work` runs. Nothing else in the process may need them meanwhile. */
  async run<Result>(work: () => Promise<Result>): Promise<Result> {
    const { setImmediate, setTimeout, setInterval, clearTimeout, clearInterval } = globalThis;
    const { now } = performance;
    const clear = (timer: Timer): boolean => this.timers.delete(timer);
    Object.assign(globalThis, {
      setImmediate: (callback: () => void) => this.ready.push(callback),
      setTimeout: (callback: () => void, delay: number) => this.addTimer(callback, delay),
      setInterval: (callback: () => void, delay: number) => this.addTimer(callback, delay, delay),
      clearTimeout: clear,
      clearInterval: clear,
    });
    performance.now = () => {
      if (this.random.chance(this.pauseRate)) this.now += SLICE_MS;
      return this.now;
    };
    try {
      return await work();
    } finally {
      Object.assign(globalThis, { setImmediate, setTimeout, setInterval });
      Object.assign(globalThis, { clearTimeout, clearInterval });
      performance.now = now;
      // A real turn, in which Node reports unhandled rejections.
      await new Promise((resume) => setImmediate(resume));
    }
  }

  /** Runs one of the callbacks that are ready. False if there is none. */
  async turn(): Promise<boolean> {
    await settlePromises();
    for (const timer of this.timers) {
      if (timer.dueAt > this.now) continue;
      if (timer.period === undefined) this.timers.delete(timer);
      else timer.dueAt = this.now + timer.period;
      timer.callback();
      await settlePromises();
      return true;
    }
    if (this.ready.length === 0) return false;
    const [callback] = this.ready.splice(this.random.integer(0, this.ready.length - 1), 1);
    callback();
    await settlePromises();
    return true;
  }

  /** Lets time pass, and runs until nothing is ready. */
  async idle(milliseconds = 0): Promise<void> {
    this.now += milliseconds;
    for (let turns = 0; await this.turn(); turns++) {
      if (turns === MAX_TURNS) throw new Error('background work does not end');
    }
  }

  /** Runs until `promise` settles. */
  async finish<Result>(promise: Promise<Result>): Promise<Result> {
    let isSettled = false;
    const settle = (): void => {
      isSettled = true;
    };
    promise.then(settle, settle);
    const deadline = this.now + MAX_IDLE_MS;
    await settlePromises();
    for (let turns = 0; !isSettled; turns++) {
      if (turns === MAX_TURNS || this.now > deadline) throw new Error('a promise never settles');
      if (!(await this.turn())) this.now = Math.min(...[...this.timers].map(({ dueAt }) => dueAt));
    }
    return promise;
  }

  private addTimer(callback: () => void, delay: number, period?: number): Timer {
    const timer: Timer = { dueAt: this.now + delay, period, callback, unref: () => timer };
    this.timers.add(timer);
    return timer;
  }
}

/** Node runs the next tick only once no promise has a reaction left to run. */
async function settlePromises(): Promise<void> {
  await undefined;
  await new Promise((resume) => process.nextTick(resume));
}
