import { compareUtf8, runTask, type Task } from '@sediment-tsdb/bytes';
import type { Database, Time, TimeRange } from '@sediment-tsdb/db';
import { Matcher } from '@sediment-tsdb/labels';
import { spanOf } from '../api/parameters.js';
import type { Exchange } from '../http/exchange.js';
import { storedPerMs, toTimeRange } from '../time-unit.js';
import type { Largest, Overview, Ranked } from './answers.js';
import { seriesName } from './series-name.js';

const RANKED = 10;
const SERIES_PER_STEP = 512;

export function answerOverview(exchange: Exchange, db: Database<Time>): void {
  const { samples, bytes, head, blocks, unreadableBlocks, log, compaction } = db.stats();
  const toMs = (stored: number): number => Math.floor(stored / storedPerMs(db.precision));
  const { minTime, maxTime } = head;
  const failures = [
    ...unreadableBlocks.map(({ error }) => error),
    log.failure,
    compaction.lastError,
  ];
  exchange.sendData({
    isWritable: exchange.settings.writable,
    samples,
    bytes,
    head:
      minTime === undefined || maxTime === undefined
        ? undefined
        : { ...head, start: toMs(minTime), end: toMs(maxTime), bytes: head.bytes + log.bytes },
    blocks: blocks.map(({ meta, minTime, maxTime, ...details }) => ({
      ...details,
      start: toMs(minTime),
      end: toMs(maxTime - 1),
      sources: meta.compaction.sources?.length ?? 1,
      hints: meta.compaction.hints ?? [],
    })),
    problems: failures.flatMap((error) => (error ? `${error.code}: ${error.message}` : [])),
  } satisfies Overview);
}

export async function answerLargest(exchange: Exchange, db: Database<Time>): Promise<void> {
  const range = toTimeRange(db.precision, spanOf(await exchange.parameters()));
  exchange.sendData(await runTask(rank(db, range), { signal: exchange.signal }));
}

function* rank(db: Database<Time>, range: TimeRange<Time>): Task<Largest> {
  const metrics = new Map<string, number>();
  const values = new Map<string, Set<string>>();
  let series = 0;
  for (const { __name__: metric, ...labels } of db.series('{}', range)) {
    if (metric !== undefined) metrics.set(metric, (metrics.get(metric) ?? 0) + 1);
    for (const [name, value] of Object.entries(labels)) {
      values.set(name, (values.get(name) ?? new Set<string>()).add(value));
    }
    if (++series % SERIES_PER_STEP === 0) yield;
  }
  return {
    series,
    metrics: greatest([...metrics], (name) => seriesName({ __name__: name })),
    labels: greatest(
      [...values].map(([name, distinct]) => [name, distinct.size]),
      (name) => `{${new Matcher(name, '!=', '')}}`,
    ),
  };
}

function greatest(counts: [string, number][], selectorOf: (name: string) => string): Ranked[] {
  return counts
    .sort(([a, aCount], [b, bCount]) => bCount - aCount || compareUtf8(a, b))
    .slice(0, RANKED)
    .map(([name, count]) => ({ name, count, selector: selectorOf(name) }));
}
