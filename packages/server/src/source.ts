import type { Database, Time } from '@sediment-tsdb/db';

/** Where requests get their database. */
export interface Source {
  /** The database stays open until `work` has ended. */
  use<Result>(work: (db: Database<Time>) => Result | Promise<Result>): Promise<Result>;
  /** When the directory was last known to hold nothing newer, if it is a view that can go stale. */
  readonly freshAtMs?: number;
}

export function fixedSource(db: Database<Time>): Source {
  return { use: async (work) => await work(db) };
}
