import { TsdbError } from '@sediment-tsdb/bytes';
import { invalid, oneOf, type Precision } from '@sediment-tsdb/db';
import { type Labels, quote } from '@sediment-tsdb/labels';
import { NAME } from '../summary-names.js';
import { describeRange } from './time-axis.js';
import { formatValue } from './value-axis.js';

/** What `thin` and `aggregate` give fits, and so does `{ labels, ...series.samples() }`. */
export interface PlotSeries {
  readonly labels: Labels;
  /** Oldest first. */
  readonly timestamps: ArrayLike<number | bigint>;
  readonly values: ArrayLike<number>;
  /** The milliseconds that the points were thinned to, if they were. */
  readonly step?: number;
}

export interface PlotOptions {
  /** Default: the name and labels that all of the series share. */
  readonly title?: string;
  /** In pixels for SVG, and in characters for text. Default: 960, or 80. */
  readonly width?: number;
  /** In pixels or lines, without the legend. Default: 400, or 20. */
  readonly height?: number;
  /** The unit of the timestamps. Default: `'ms'`. */
  readonly precision?: Precision;
}

/** Milliseconds and a finite value. */
export type Point = readonly [time: number, value: number];

export interface Line {
  readonly name: string;
  /** Its least and greatest value, in words. */
  readonly extremes: string;
  /** Runs of points that are joined. A gap, NaN or an infinity ends one. */
  readonly runs: readonly (readonly Point[])[];
}

/** All that a drawing needs. Its text is safe to print. */
export interface Chart {
  readonly title: string;
  readonly period: string;
  readonly lines: readonly Line[];
  readonly from: number;
  readonly to: number;
  readonly min: number;
  readonly max: number;
}

export const PLOT_KEYS: readonly string[] = ['title', 'width', 'height', 'precision'];

const MS_PER_UNIT = { s: 1000, ms: 1, us: 1e-3, ns: 1e-6 };
const MAX_DATE_MS = 8.64e15;
/** A pause this many times the usual distance between points is a gap. */
const GAP_FACTOR = 6;
/** What a terminal would obey, what XML cannot hold, and the marks that reorder text. */
const UNPRINTABLE = /[\p{Cc}\p{Cs}\p{Zl}\p{Zp}\p{Bidi_Control}\ufffe\uffff]/gu;

export function prepareChart(source: Iterable<PlotSeries>, options: PlotOptions): Chart {
  const precision = oneOf('precision', options.precision ?? 'ms', ['s', 'ms', 'us', 'ns']);
  if (typeof source?.[Symbol.iterator] !== 'function') {
    throw invalid('the series', source, 'a list, such as what thin() or aggregate() gives');
  }
  const series = [...source];
  const runs = series.map((each) => findRuns(each, MS_PER_UNIT[precision]));
  const all = runs.flat(2);
  if (all.length === 0) {
    const reason = 'there is no finite value to draw. Check the selector, or widen the range.';
    throw new TsdbError('INVALID_ARGUMENT', reason);
  }
  const [first, last] = extent(all, 0);
  if (Math.max(-first, last) >= MAX_DATE_MS) {
    throw invalid('precision', precision, 'that of the database: these times fit no date');
  }
  const [from, to] = first < last ? [first, last] : [first - 1000, last + 1000];
  const [min, max] = extent(all, 1);

  const isShared = ([name, value]: [string, string]): boolean =>
    series.every(({ labels }) => labels[name] === value);
  const lines = series.map(({ labels }, index) => {
    const [least, greatest] = extent(runs[index].flat(), 1);
    const show = (value: number): string => formatValue(value, greatest - least);
    const own = Object.entries(labels).filter((label) => !isShared(label));
    // The default title has the rest of the labels.
    const plain = (options.title === undefined && labels[NAME]) || nameOf(Object.entries(labels));
    return {
      name: printable(nameOf(own) || plain || '{}'),
      extremes: least > greatest ? 'no finite value' : `min ${show(least)}  max ${show(greatest)}`,
      runs: runs[index],
    };
  });
  const title = options.title ?? nameOf(Object.entries(series[0].labels).filter(isShared));
  const period = describeRange(from, to);
  return { title: printable(String(title)), period, lines, from, to, min, max };
}

export function checkSize(name: string, size: number, least: number, most: number): number {
  if (Number.isInteger(size) && size >= least && size <= most) return size;
  throw invalid(name, size, `a whole number from ${least} to ${most}`);
}

/** At most `length` characters. The middle goes, since label sets tend to differ at their ends. */
export function shorten(text: string, length: number): string {
  const characters = [...text];
  if (characters.length <= length) return text;
  const tail = Math.floor((length - 1) / 2);
  return characters.toSpliced(length - 1 - tail, characters.length - length + 1, '…').join('');
}

function findRuns({ timestamps, values, step = 0 }: PlotSeries, msPerUnit: number): Point[][] {
  if (timestamps?.length === undefined || timestamps.length !== values?.length) {
    const expected = 'a column as long as the values. Give what thin() or aggregate() returns';
    throw invalid('the timestamps of a series', timestamps, expected);
  }
  const times = Array.from(timestamps, (time) => Number(time) * msPerUnit);
  const pauses = Float64Array.from(times.slice(1), (time, i) => time - times[i]).sort();
  const usual = pauses[Math.floor((pauses.length - 1) * 0.75)] ?? 0;
  const longest = Math.max(GAP_FACTOR * usual, 2 * step);
  const runs: Point[][] = [];
  for (const [i, time] of times.entries()) {
    if (!Number.isFinite(values[i])) continue;
    if (!(Number.isFinite(values[i - 1]) && time - times[i - 1] <= longest)) runs.push([]);
    runs[runs.length - 1].push([time, values[i]]);
  }
  return runs;
}

function extent(points: readonly Point[], axis: 0 | 1): [number, number] {
  return [
    points.reduce((least, point) => Math.min(least, point[axis]), Infinity),
    points.reduce((greatest, point) => Math.max(greatest, point[axis]), -Infinity),
  ];
}

function nameOf(labels: readonly [string, string][]): string {
  const metric = labels.find(([name]) => name === NAME)?.[1] ?? '';
  const rest = labels.filter(([name]) => name !== NAME);
  if (rest.length === 0) return metric;
  return `${metric}{${rest.map(([name, value]) => `${name}=${quote(value)}`).join(', ')}}`;
}

function printable(text: string): string {
  return text.replace(UNPRINTABLE, '\ufffd');
}
