import type { Block } from '@sediment-tsdb/block';

/** Work that rides along with a database, such as roll-ups or replication. */
export interface Extension {
  /** Called after each commit, so it must be quick and must not throw. */
  afterCommit?(): void;
  /** Awaited before retention removes the blocks. If it rejects, they stay until the next round. */
  beforeExpiry?(blocks: readonly Block[]): Promise<void>;
  /** Awaited before the segments up to `through` are removed from the log in `directory`. */
  beforeLogRemoval?(directory: string, through: number): Promise<void>;
  /** More keys for `stats()`. */
  stats?(): object;
  /** Awaited after the last maintenance, while the directory is still locked. */
  close?(): Promise<void>;
}
