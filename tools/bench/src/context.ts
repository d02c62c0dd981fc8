import type { Peers } from './measure/peers.js';
import type { Sediment } from './measure/sediment.js';
import type { Measurement, Row } from './results.js';
import type { Settings, Size } from './settings.js';
import type { WorkFolder } from './workload/work-folder.js';

export interface Benchmark {
  readonly summary: string;
  run(context: Context): Promise<Row[]>;
  /** Present if it can measure the user's own directory, which it must only copy. */
  runOn?(context: Context, directory: string): Promise<Row[]>;
}

/** The input has no such work in it. For the user's own directory that is no failure. */
export class NothingToMeasure extends Error {}

/** Makes one run. The first run of a side checks its result in full. */
export type Run<Result> = (isFirst: boolean) => Promise<Result>;

const DEFAULT_RUNS = 3;
/** A side starts no further run once it has taken this long, unless `--runs` says so. */
const SIDE_BUDGET_MS = 20_000;

/** What a benchmark works with. */
export class Context {
  readonly settings: Settings;
  readonly work: WorkFolder;
  readonly peers: Peers;
  readonly sediment: Sediment;

  constructor(settings: Settings, work: WorkFolder, peers: Peers, sediment: Sediment) {
    this.settings = settings;
    this.work = work;
    this.peers = peers;
    this.sediment = sediment;
  }

  bySize<Value>(choices: Readonly<Record<Size, Value>>): Value {
    return choices[this.settings.size];
  }

  series(choices: Readonly<Record<Size, number>>): number {
    return this.settings.series ?? this.bySize(choices);
  }

  /**
   * Runs the sides in turn, so that a drift of the machine touches all alike, and returns the runs
   * of each. A side that is `false` gets none.
   */
  async repeat<Result = Measurement>(...sides: (Run<Result> | false)[]): Promise<Result[][]> {
    const { runs, size } = this.settings;
    const results = sides.map((): Result[] => []);
    const spentMs = sides.map(() => 0);
    for (let round = 0; round < (runs ?? (size === 'tiny' ? 1 : DEFAULT_RUNS)); round++) {
      for (const [index, run] of sides.entries()) {
        if (run === false || (runs === undefined && spentMs[index] > SIDE_BUDGET_MS)) continue;
        const startMs = performance.now();
        results[index].push(await run(round === 0));
        spentMs[index] += performance.now() - startMs;
      }
    }
    return results;
  }
}
