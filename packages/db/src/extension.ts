import type { Block } from '@sediment-tsdb/block';
import type { TaskOptions } from '@sediment-tsdb/bytes';
import type { Interval } from '@sediment-tsdb/chunkenc';
import type { FileSystem } from '@sediment-tsdb/fs';
import type { Matcher } from '@sediment-tsdb/labels';

/** Work that rides along with a database, such as roll-ups or replication. */
export interface Extension {
  /** Called after each commit, so it must be quick and must not throw. */
  afterCommit?(): void;
  /**
   * Awaited before retention removes the blocks. No log, head or other block holds a copy of their
   * samples. If it rejects, those that it has not retired stay until the next round.
   */
  beforeExpiry?(blocks: readonly Block[], options: TaskOptions): Promise<void>;
  /** Awaited before samples are deleted. If it rejects, so does the deletion. */
  beforeDelete?(matchers: readonly Matcher[], range: Interval, options: TaskOptions): Promise<void>;
  /** Adds its own files, durably, to a snapshot that is being made in `directory`. */
  addToSnapshot?(fs: FileSystem, directory: string, options: TaskOptions): Promise<void>;
  /** Awaited before the segments up to `through` are removed from the log in `directory`. */
  beforeLogRemoval?(directory: string, through: number): Promise<void>;
  /** More keys for `stats()`. */
  stats?(): object;
  /** Awaited after the last maintenance, while the directory is still locked. */
  close?(): Promise<void>;
}
