import type { Samples, Time, TimeScale } from '@sediment-tsdb/db';
import { fromLabelList, type LabelList } from '@sediment-tsdb/labels';

/** Points of one series or group, oldest first, in arrays that the caller owns. */
export interface SteppedSeries<T extends Time = number> {
  readonly labels: Record<string, string>;
  /** In milliseconds. */
  readonly step: number;
  /** In the precision of the database. */
  readonly timestamps: Samples<T>['timestamps'];
  readonly values: Float64Array;
}

/** Points with their times in the stored unit. */
export interface Points {
  readonly times: number[];
  readonly values: number[];
}

export function toSteppedSeries(
  labels: LabelList,
  stepMs: number,
  { times, values }: Points,
  scale: TimeScale,
): SteppedSeries<Time> {
  const stored = { timestamps: new Float64Array(times), values: new Float64Array(values) };
  return { labels: fromLabelList(labels), step: stepMs, ...scale.fromStoredSamples(stored) };
}
