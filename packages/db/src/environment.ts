import type { BlockEnvironment } from '@sediment-tsdb/block';
import type { BufferSizes } from '@sediment-tsdb/head';
import type { IndexLimits } from '@sediment-tsdb/index';

/** What a database takes from the outside. Simulations replace all of it. */
export interface Environment extends BlockEnvironment {
  /** Milliseconds since the epoch. Default: `Date.now`. */
  readonly now?: () => number;
  /** The size of a log segment. Default: 128 MiB. */
  readonly segmentBytes?: number;
  /** Default: sizes that suit a real workload. */
  readonly headBuffers?: BufferSizes;
  /** Default: those of the format. */
  readonly indexLimits?: IndexLimits;
}
