/**
 * What the simulator stores. A value is named by one number, its code, from which all of it follows.
 * Of two codes the greater is also the greater sample under the duplicate rule.
 */
import { isDeepStrictEqual } from 'node:util';
import {
  type Appender,
  type Database,
  type HistogramInput,
  isStaleMarker,
  type Labels,
  type Series,
} from '@sediment-tsdb/db';
import { seededRandom } from '@sediment-tsdb/harness';

export const STALE = 0;
/** Codes from here on are histograms, and those between are floats. */
export const FIRST_HISTOGRAM = 1_000_000;

/** A sample or an exemplar. */
export interface Point {
  readonly series: number;
  readonly time: number;
  readonly code: number;
  readonly isExemplar: boolean;
}

/** It does not compress, so a record that holds it spans sectors. */
const PADDING = Buffer.from(seededRandom(0).bytes(600)).toString('base64');

export function labelsOf(series: number): Labels {
  const labels = { __name__: series % 2 === 0 ? 'even' : 'odd', id: String(series) };
  return series % 5 === 4 ? { ...labels, padding: PADDING } : labels;
}

export function startTimeOf({ code, time }: Point): number {
  return code !== STALE && code % 11 === 0 ? time - 1 - (code % 5) : 0;
}

/** Returns the series' ref. */
export function appendPoint(appender: Appender, point: Point, ref: number | undefined): number {
  const { time, code } = point;
  const labels = labelsOf(point.series);
  if (point.isExemplar) {
    return appender.appendExemplar(labels, { timestamp: time, value: code }, ref);
  }
  if (code === STALE) return appender.appendStale(labels, time, ref);
  return code < FIRST_HISTOGRAM
    ? appender.append(labels, time, code, ref, startTimeOf(point))
    : appender.appendHistogram(labels, time, histogramOf(code), ref, startTimeOf(point));
}

/** The samples of a result. It throws if one is not what its code stands for. */
export function readSeries(result: Series): Point[] {
  const series = seriesOf(result.labels);
  const { timestamps, values, histograms, startTimes } = result.samples();
  return Array.from(timestamps, (time, i) => {
    const histogram = histograms?.[i];
    const code = isStaleMarker(values, i) ? STALE : (histogram?.sum ?? values[i]);
    const point = { series, time, code, isExemplar: false };
    const expected = code >= FIRST_HISTOGRAM ? histogramOf(code) : undefined;
    const isSound =
      (i === 0 || timestamps[i - 1] < time) &&
      (startTimes?.[i] ?? 0) === startTimeOf(point) &&
      histogram?.kind === expected?.kind &&
      String(histogram?.positiveCounts) === String(expected?.positiveCounts);
    if (!isSound) throw new Error(`${describePoint(point)} is garbled or out of order`);
    return point;
  });
}

export function readEverything(db: Database): Point[] {
  const exemplars = db.exemplars().flatMap(({ labels, exemplars }) =>
    exemplars.map(({ timestamp: time, value: code }) => {
      return { series: seriesOf(labels), time, code, isExemplar: true };
    }),
  );
  return [...db.select()].flatMap(readSeries).concat(exemplars);
}

export function describePoint({ series, time, code, isExemplar }: Point): string {
  return `${isExemplar ? 'exemplar' : 'sample'} ${code} of series ${series} at ${time}`;
}

function histogramOf(code: number): HistogramInput {
  const count = code - FIRST_HISTOGRAM + 2;
  const kind = code % 5 === 0 ? 'float' : 'integer';
  return { kind, count, sum: code, positiveCounts: [1, count - 1] };
}

function seriesOf(labels: Labels): number {
  const series = Number(labels.id);
  if (isDeepStrictEqual(labels, labelsOf(series))) return series;
  throw new Error(`series ${JSON.stringify(labels)} was never written`);
}
