import type { TsdbError } from '@sediment-tsdb/bytes';
import { type Database, type Environment, type Options, openWith } from '@sediment-tsdb/db';
import { waitFor } from '@sediment-tsdb/harness';
import { onTestFinished } from 'vitest';
import type { RemoteWriteStats } from '../replicate/follower.js';
import { type RemoteWriteOptions, replication } from '../replicate/replication.js';

export interface Replicating {
  readonly db: Database;
  readonly errors: TsdbError[];
  readonly logged: string[];
  stats(index?: number): RemoteWriteStats;
  /** Resolves once that receiver has every commit. */
  caughtUp(index?: number): Promise<unknown>;
  failing(index?: number): Promise<unknown>;
}

/** Opens a database that replicates, and closes it after the test. */
export async function openReplicating(
  directory: string | undefined,
  remoteWrite: RemoteWriteOptions,
  options: Options = {},
  environment?: Environment,
): Promise<Replicating> {
  const errors: TsdbError[] = [];
  const logged: string[] = [];
  const log = (message: string): void => void logged.push(message);
  const logger = { info: log, warn: log, error: log };
  const db = (await openWith(
    directory,
    { autoCompact: false, logger, onError: (error) => errors.push(error), ...options },
    { environment, extensions: [replication(remoteWrite)] },
  )) as Database;
  onTestFinished(() => db.close());
  const stats = (index = 0): RemoteWriteStats => Reflect.get(db.stats(), 'remoteWrite')[index];
  return {
    db,
    errors,
    logged,
    stats,
    caughtUp: (index) => waitFor('no lag', () => stats(index).lagMs === 0, 30_000),
    failing: (index) => waitFor('a failure', () => stats(index).state === 'retrying', 30_000),
  };
}
