import type { Block, BlockEnvironment } from '@sediment-tsdb/block';
import type { IndexLimits } from '@sediment-tsdb/index';

/** What a database takes from the outside. Simulations replace all of it. */
export interface Environment extends BlockEnvironment {
  /** Milliseconds since the epoch. Default: `Date.now`. */
  readonly now?: () => number;
  /** The size of a log segment. Default: 128 MiB. */
  readonly segmentBytes?: number;
  /** Default: those of the format. */
  readonly indexLimits?: IndexLimits;
}

/** Work that rides along with a writable database, such as roll-ups or replication. */
export interface Extension {
  /** Awaited before retention removes the blocks. If it rejects, they stay until the next round. */
  beforeExpiry?(blocks: readonly Block[]): Promise<void>;
  /** Awaited before the segments up to `through` are removed from the log in `directory`. */
  beforeLogRemoval?(directory: string, through: number): Promise<void>;
}
