import type UPlot from 'uplot';
import type { Line, Period } from '../../src/page/answers.js';
import { formatValue, MINUTE } from './format.js';

/** index.html loads it as a classic script. */
declare const uPlot: typeof UPlot;

export interface ChartEvents {
  /** With no period, the user wants to see more. */
  onZoom(period: Period | undefined): void;
  /** The time under the pointer, if it is over the chart. */
  onPoint(time: number | undefined): void;
}

export interface DrawnLine extends Line {
  readonly color: string;
  /** It has the right axis to itself. */
  readonly isCompared: boolean;
}

const HEIGHT = 280;
const FONT = '12px system-ui, sans-serif';
const MIN_DRAG_PIXELS = 4;
/** As in PromQL, a sample does not speak for longer than this, unless all are as far apart. */
const MIN_GAP_MS = 5 * MINUTE;

/** For each spacing of ticks: their format, and a second line where the year or the day changes. */
// biome-ignore format: a table
const TIME_TICKS = [
  [365 * 864e5, '{YYYY}', null, null, null, null, null, null, 1],
  [28 * 864e5, '{MMM}', '\n{YYYY}', null, null, null, null, null, 1],
  [864e5, '{MMM} {D}', '\n{YYYY}', null, null, null, null, null, 1],
  [6e4, '{HH}:{mm}', '\n{MMM} {D}', null, '\n{MMM} {D}', null, null, null, 1],
  [1e3, '{HH}:{mm}:{ss}', '\n{MMM} {D}', null, '\n{MMM} {D}', null, null, null, 1],
  [1, '{mm}:{ss}.{fff}', '\n{MMM} {D} {HH}h', null, null, '\n{MMM} {D} {HH}h', null, null, 1],
];

export function themeValue(name: string): string {
  return getComputedStyle(document.documentElement).getPropertyValue(name).trim();
}

/** Lines over time. It holds only thinned points, so a zoom is for its owner to load. */
export class Chart {
  private readonly target: HTMLElement;
  private readonly events: ChartEvents;
  private plot: UPlot | undefined;

  constructor(target: HTMLElement, events: ChartEvents) {
    this.target = target;
    this.events = events;
    target.addEventListener('dblclick', () => events.onZoom(undefined));
    new ResizeObserver(() => {
      if (this.plot?.width !== this.width)
        this.plot?.setSize({ width: this.width, height: HEIGHT });
    }).observe(target);
  }

  get width(): number {
    return this.target.clientWidth;
  }

  clear(): void {
    this.plot?.destroy();
    this.plot = undefined;
  }

  draw(lines: readonly DrawnLine[], period: Period | undefined): void {
    this.clear();
    const stroke = themeValue('--muted');
    const grid = { stroke: themeValue('--line'), width: 1 };
    const axis = { stroke, font: FONT, grid, ticks: grid };
    const valueAxis = { ...axis, values: valueTicks, size: axisWidth };
    const options: UPlot.Options = {
      width: this.width,
      height: HEIGHT,
      ms: 1,
      tzDate: (time) => uPlot.tzDate(new Date(time), 'Etc/UTC'),
      legend: { show: false },
      cursor: { y: false, drag: { setScale: false }, bind: { dblclick: () => null } },
      scales: { x: period ? { range: [period.start, period.end] } : {} },
      axes: [
        { ...axis, space: 90, values: TIME_TICKS },
        valueAxis,
        { ...valueAxis, scale: 'compared', side: 1, grid: { show: false } },
      ].slice(0, lines.some((line) => line.isCompared) ? 3 : 2),
      series: [{}, ...lines.map(seriesOptions)],
      hooks: {
        setSelect: [(plot) => this.zoom(plot)],
        setCursor: [(plot) => this.point(plot)],
      },
    };
    this.plot = new uPlot(options, uPlot.join(lines.map(withGaps)), this.target);
  }

  showLine(index: number, show: boolean): void {
    this.plot?.setSeries(index + 1, { show });
  }

  private zoom(plot: UPlot): void {
    const { left, width } = plot.select;
    if (width < MIN_DRAG_PIXELS) return;
    const start = Math.floor(plot.posToVal(left, 'x'));
    this.events.onZoom({ start, end: Math.ceil(plot.posToVal(left + width, 'x')) });
  }

  private point(plot: UPlot): void {
    const { left = -1 } = plot.cursor;
    this.events.onPoint(left < 0 ? undefined : plot.posToVal(left, 'x'));
  }
}

/** The longest silence that a line is drawn across. */
export function reachOf({ times, step }: Line): number {
  const intervals = times.slice(1).map((time, i) => time - times[i]);
  const median = intervals.sort((a, b) => a - b)[intervals.length >> 1] ?? 0;
  return Math.max(MIN_GAP_MS, 3 * step, 5 * median);
}

function withGaps(line: Line): UPlot.AlignedData {
  const reach = reachOf(line);
  const times: number[] = [];
  const values: (number | null)[] = [];
  for (const [i, time] of line.times.entries()) {
    if (time - line.times[i - 1] > reach) {
      times.push(time - reach / 2);
      values.push(null);
    }
    times.push(time);
    values.push(line.values[i]);
  }
  return [times, values];
}

function seriesOptions({ color, isCompared, times }: DrawnLine): UPlot.Series {
  return {
    stroke: color,
    width: isCompared ? 1 : 1.25,
    scale: isCompared ? 'compared' : 'y',
    points: { show: times.length < 60, size: 5, fill: color },
  };
}

function valueTicks(_plot: UPlot, ticks: number[]): string[] {
  return ticks.map((tick) => formatValue(tick, ticks[1] - ticks[0]));
}

function axisWidth(_plot: UPlot, labels: string[] | null): number {
  return 22 + 7 * Math.max(2, ...(labels ?? []).map((label) => label.length));
}
