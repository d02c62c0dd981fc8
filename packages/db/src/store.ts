import type { Expiry } from '@sediment-tsdb/compactor';
import type { Head } from '@sediment-tsdb/head';
import type { Matcher } from '@sediment-tsdb/labels';
import type { BlockSet } from './block-set.js';
import type { Environment } from './environment.js';
import type { Settings } from './options.js';

/** An open data directory, as queries and maintenance both see it. */
export interface Store {
  readonly environment: Environment;
  readonly directory: string;
  readonly settings: Settings;
  readonly head: Head;
  readonly blocks: BlockSet;
  /** The clock, in the stored unit. */
  now(): number;
}

/** What the retention rules hide. Age counts from the earlier of the newest sample and the clock. */
export function currentExpiries(store: Store): (Expiry & { matchers: readonly Matcher[] })[] {
  const { rules } = store.settings;
  if (rules.length === 0) return [];
  const newest = store.blocks.live.reduce(
    (time, { meta }) => Math.max(time, meta.maxTime - 1),
    store.head.status().maxTime,
  );
  const present = Math.min(store.now(), newest);
  return rules.map(({ retention, ...rule }) => ({ ...rule, before: present - retention }));
}
