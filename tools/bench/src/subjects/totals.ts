import type { Database, TimeRange } from '@sediment-tsdb/db';
import type { Totals } from '../workload/digest.js';

/** Selects, decodes and adds up samples. They must hold no stale marker. */
export function totalsOf(
  db: Database,
  selector: string,
  range?: TimeRange<number>,
  reuse = true,
): Totals {
  let samples = 0;
  let sum = 0;
  for (const series of db.select(selector, range)) {
    const { values } = series.samples({ reuse });
    samples += values.length;
    for (let i = 0; i < values.length; i++) sum += values[i];
  }
  return { samples, sum };
}
