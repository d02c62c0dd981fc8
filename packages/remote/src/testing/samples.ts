import { formatHistogram, type Histogram, isStaleMarker } from '@sediment-tsdb/chunkenc';
import type { Database } from '@sediment-tsdb/db';
import { formatLabels } from '@sediment-tsdb/labels';

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const START: number = Date.UTC(2024, 0, 1);

/** By series, and then by time. */
export type SampleTexts = Record<string, Record<number, string>>;

export function describeSample(
  samples: { values: Float64Array; histograms?: readonly (Histogram | undefined)[] },
  index: number,
): string {
  if (isStaleMarker(samples.values, index)) return 'stale';
  const histogram = samples.histograms?.[index];
  return histogram === undefined ? String(samples.values[index]) : formatHistogram(histogram);
}

export function storedSamples(db: Database, selector = '{}'): SampleTexts {
  const texts: SampleTexts = {};
  for (const series of db.select(selector)) {
    const samples = series.samples();
    texts[formatLabels(series.labelList)] = Object.fromEntries(
      [...samples.timestamps].map((time, i) => [time, describeSample(samples, i)]),
    );
  }
  return texts;
}

/** Commits a sample of each of some series, once a minute from `from` up to `until` minutes. */
export function scrape(db: Database, from: number, until: number, series = 3): void {
  for (let minute = from; minute < until; minute++) {
    db.insert(
      Array.from({ length: series }, (_, id) => ({
        metric: 'm',
        labels: { id: String(id) },
        timestamp: START + minute * MINUTE + id,
        value: minute + id / 4,
      })),
    );
  }
}
