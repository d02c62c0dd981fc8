import { hasCode } from '@sediment-tsdb/bytes';
import { checkKeys, type Database, invalid, type Stats, type Time } from '@sediment-tsdb/db';
import type { RollupStats } from '../rollups/rollups.js';

/** What is needed of a prom-client `Registry` to add to it. */
export interface WritableRegistry {
  registerMetric(metric: never): void;
  removeSingleMetric(name: string): void;
}

export interface ExposeOptions {
  /** Begins every name. Each database in one registry needs its own. Default: `'sediment_'`. */
  readonly prefix?: string;
}

type Figure = readonly [
  name: string,
  help: string,
  read: (stats: Stats & { rollups?: readonly RollupStats[] }) => number,
];

/** Those whose names end in `_total` are counters, which start at 0 on opening. */
// biome-ignore format: one line for each figure
const FIGURES: readonly Figure[] = [
  ['head_series', 'Series in the head.', ({ head }) => head.series],
  ['head_samples', 'Samples in the head.', ({ head }) => head.samples],
  ['head_late_samples', 'Samples in the head that came out of order.', ({ head }) => head.lateSamples],
  ['samples', 'Samples in the head and the blocks.', ({ samples }) => samples],
  ['size_bytes', 'Size of the blocks, logs and head chunks.', ({ bytes }) => bytes],
  ['blocks', 'Blocks in service.', ({ blocks }) => blocks.length],
  ['unreadable_blocks', 'Blocks left out as damaged.', (stats) => stats.unreadableBlocks.length],
  ['rollup_size_bytes', 'Size of the roll-ups.', ({ rollups = [] }) => rollups.reduce((sum, { bytes }) => sum + bytes, 0)],
  ['log_size_bytes', 'Size of the write-ahead logs.', ({ log }) => log.bytes],
  ['log_failed', '1 while commits are refused after a failed fsync.', ({ log }) => Number(log.failure !== undefined)],
  ['checkpoints_total', 'Checkpoints of the log.', ({ log }) => log.checkpoints],
  ['flushes_total', 'Flushes of the head into blocks.', ({ compaction }) => compaction.flushes],
  ['merges_total', 'Merges of blocks.', ({ compaction }) => compaction.merges],
  ['expired_blocks_total', 'Blocks that retention removed.', ({ compaction }) => compaction.expiredBlocks],
  ['failures_total', 'Failures of background work.', ({ compaction }) => compaction.failures],
];

/**
 * Adds the figures of `db.stats()` to a prom-client registry. They are read when it is collected,
 * and have no values once the database is closed. The function returned removes them.
 */
export function exposeStats<T extends Time>(
  db: Database<T>,
  registry: WritableRegistry,
  options: ExposeOptions = {},
): () => void {
  checkKeys('option', options, ['prefix']);
  const { prefix = 'sediment_' } = options;
  if (!/^[a-zA-Z_][a-zA-Z0-9_]*$/.test(prefix)) {
    throw invalid('prefix', prefix, 'letters, digits and underscores, such as "history_"');
  }
  if (typeof registry?.registerMetric !== 'function') {
    throw invalid('the registry', registry, 'a prom-client Registry, such as its `register`');
  }

  // A registry asks all of its metrics in one go, and they share one reading.
  let reading: Promise<Stats | undefined> | undefined;
  const read = (): Promise<Stats | undefined> => {
    reading ??= Promise.resolve().then(() => {
      reading = undefined;
      return statsIfOpen(db);
    });
    return reading;
  };
  for (const [name, help, figure] of FIGURES) {
    const metric = {
      name: prefix + name,
      async get() {
        const stats = await read();
        return {
          // Not a constant: an OpenMetrics registry renames its counters.
          name: metric.name,
          help,
          type: metric.type,
          aggregator: 'sum',
          values: stats === undefined ? [] : [{ value: figure(stats), labels: {} }],
        };
      },
      type: name.endsWith('_total') ? 'counter' : 'gauge',
      help,
      reset() {},
    };
    registry.registerMetric(metric as never);
  }
  return () => {
    for (const [name] of FIGURES) registry.removeSingleMetric(prefix + name);
  };
}

function statsIfOpen<T extends Time>(db: Database<T>): Stats | undefined {
  try {
    return db.stats();
  } catch (error) {
    if (hasCode(error, 'CLOSED')) return undefined;
    throw error;
  }
}
