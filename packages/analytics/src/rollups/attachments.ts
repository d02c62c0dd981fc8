import type { Database, Time } from '@sediment-tsdb/db';
import type { Matcher } from '@sediment-tsdb/labels';
import type { RollupBlock } from './rollup-block.js';

/** The roll-ups of a database, as queries see them. */
export interface RollupView {
  readonly live: readonly RollupBlock[];
  /** The selectors of the retention rules, whose series have no roll-ups. */
  readonly excluded: readonly (readonly Matcher[])[];
}

/** Lets a query find the roll-ups of a database, which itself knows nothing of them. */
export const attachments: WeakMap<Database<Time>, RollupView> = new WeakMap();
