import { runTask, type Task } from '@sediment-tsdb/bytes';
import type { SampleBatch } from '@sediment-tsdb/wal';
import type { Backlog } from '../history/backlog.js';
import { storedOrder, timeOrder } from '../send/parcel.js';
import { hasRecordsBetween, type LogCursor } from './log-cursor.js';
import type { Logs, Positions } from './logs.js';
import { RoundReader } from './round.js';

/** Samples within one such stretch of time share a range. */
const BUCKET_MS = 60 * 60_000;
const READ_SAMPLES = 20_000;
/**
 * How many ranges of single series a backlog may have. Late samples get most of them: they lie
 * among samples that were sent long ago, which a range of every series would send again.
 */
const MAX_SERIES_RANGES = { main: 500, late: 4000 } as const;

type Buckets = Map<number, { minTime: number; maxTime: number }>;

/**
 * Adds to `backlog` where the samples from the cursor to `until` can be found once the logs have
 * lost them. That takes little room, however many they are.
 */
export async function summarise(
  logs: Logs,
  { from, begun }: LogCursor,
  until: Positions,
  backlog: Backlog,
): Promise<void> {
  const reader = new RoundReader(logs);
  const start = begun?.end ?? from;
  for (const log of ['late', 'main'] as const) {
    const tally = new Tally(MAX_SERIES_RANGES[log] - backlog.seriesRanges);
    await runTask(scan(reader, start, { ...start, [log]: until[log] }, tally));
    await tally.addTo(backlog, logs);
  }
  if (begun !== undefined) {
    const { batch } = await runTask(reader.read(from, begun.end, Infinity));
    const tally = new Tally(MAX_SERIES_RANGES.late - backlog.seriesRanges);
    tally.note(batch, timeOrder(batch).subarray(begun.done));
    await tally.addTo(backlog, logs);
  }
}

function* scan(reader: RoundReader, start: Positions, until: Positions, tally: Tally): Task {
  for (let from = start; hasRecordsBetween(from, until); ) {
    const { batch, end } = yield* reader.read(from, until, READ_SAMPLES);
    tally.note(batch, storedOrder(batch));
    from = end;
  }
}

/** The times of samples: series by series while they are few, and otherwise all together. */
class Tally {
  private readonly overall: Buckets = new Map();
  private bySeries: Map<number, Buckets> | undefined = new Map();
  private rangesLeft: number;

  constructor(maxRanges: number) {
    this.rangesLeft = maxRanges;
  }

  note({ refs, samples }: SampleBatch, indexes: Uint32Array): void {
    for (const index of indexes) {
      const time = samples.timestamps[index];
      widen(this.overall, time);
      if (this.bySeries === undefined) continue;
      let buckets = this.bySeries.get(refs[index]);
      if (buckets === undefined) {
        buckets = new Map();
        this.bySeries.set(refs[index], buckets);
      }
      if (widen(buckets, time) && --this.rangesLeft < 0) this.bySeries = undefined;
    }
  }

  async addTo(backlog: Backlog, logs: Logs): Promise<void> {
    const { bySeries, overall } = this;
    if (bySeries === undefined) {
      for (const range of overall.values()) backlog.add(range);
      return;
    }
    const labels = await logs.catalog.resolve(bySeries.keys());
    for (const [ref, buckets] of bySeries) {
      // The range of a series that the log no longer names goes to every series.
      for (const range of buckets.values()) backlog.add(range, labels.get(ref));
    }
  }
}

/** Returns whether the time began a bucket. */
function widen(buckets: Buckets, time: number): boolean {
  const key = Math.floor(time / BUCKET_MS);
  const range = buckets.get(key);
  if (range === undefined) buckets.set(key, { minTime: time, maxTime: time });
  else if (time > range.maxTime) range.maxTime = time;
  else if (time < range.minTime) range.minTime = time;
  return range === undefined;
}
