import type { Database, Time } from '@sediment-tsdb/db';
import { storedPerMs } from '../time-unit.js';

type Reading = readonly [labels: string, value: number];

/** A metric without its prefix. It is a counter if its name ends in `_total`. */
export type Metric = readonly [
  name: string,
  help: string,
  value: number | undefined | Iterable<Reading>,
];

export const METRICS_TYPE = 'text/plain; version=0.0.4; charset=utf-8';

/** The Prometheus text format. A metric with no value is left out. */
export function formatMetrics(metrics: readonly Metric[]): string {
  return metrics
    .flatMap(([suffix, help, value]) => {
      if (value === undefined) return [];
      const name = `sediment_${suffix}`;
      const readings: Reading[] = typeof value === 'number' ? [['', value]] : [...value];
      return [
        `# HELP ${name} ${help}\n`,
        `# TYPE ${name} ${name.endsWith('_total') ? 'counter' : 'gauge'}\n`,
        ...readings.map(([labels, number]) => `${name}${labels} ${number}\n`),
      ];
    })
    .join('');
}

export function databaseMetrics(db: Database<Time>): Metric[] {
  const { samples, bytes, head, blocks, unreadableBlocks, log, compaction } = db.stats();
  const newest = head.maxTime && head.maxTime / storedPerMs(db.precision) / 1000;
  return [
    ['stored_samples', 'Samples in the head and in blocks.', samples],
    ['stored_bytes', 'Size of blocks, logs and head chunks.', bytes],
    ['head_series', 'Series in the head.', head.series],
    ['head_samples', 'Samples in the head.', head.samples],
    ['head_late_samples', 'Late samples that are in no block yet.', head.lateSamples],
    ['head_max_time_seconds', 'Time of the newest sample in the head.', newest],
    ['blocks', 'Blocks that queries see.', blocks.length],
    ['unreadable_blocks', 'Blocks whose meta.json cannot be read.', unreadableBlocks.length],
    ['log_bytes', 'Size of the write-ahead logs.', log.bytes],
    ['log_failed', 'Whether commits are refused after a failed fsync.', log.failure ? 1 : 0],
    ['checkpoints_total', 'Checkpoints of the log.', log.checkpoints],
    ['flushes_total', 'Moves from the head into blocks.', compaction.flushes],
    ['merges_total', 'Merges of blocks.', compaction.merges],
    ['expired_blocks_total', 'Blocks removed by retention.', compaction.expiredBlocks],
    ['background_failures_total', 'Failures of background work.', compaction.failures],
    ['resident_memory_bytes', 'Memory that the process holds.', process.memoryUsage.rss()],
  ];
}
