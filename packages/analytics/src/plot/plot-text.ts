import { checkKeys } from '@sediment-tsdb/db';
import {
  type Chart,
  checkSize,
  PLOT_KEYS,
  type PlotOptions,
  type PlotSeries,
  prepareChart,
  shorten,
} from './chart.js';
import { timeTicks } from './time-axis.js';
import { valueAxis } from './value-axis.js';

export interface TextPlotOptions extends PlotOptions {
  /** Tells series apart by ANSI colours, and not by marks. Default: `false`. */
  readonly color?: boolean;
}

const COLORS = [34, 33, 32, 31, 35, 36, 94, 93, 92, 91, 95, 96];
const MARKS = '•+xo#*%@&=~^';
const BRAILLE = 0x2800;
/** The bit of each dot in a Braille cell, by row and column. */
const DOTS = [
  [0x01, 0x08],
  [0x02, 0x10],
  [0x04, 0x20],
  [0x40, 0x80],
];
/** Those of the title, the period, the time axis and its labels. */
const FRAME_LINES = 4;
const COLUMNS_PER_TICK = 10;

/** A line chart for a terminal, with a time axis in UTC and a legend. It ends with no newline. */
export function plotText(series: Iterable<PlotSeries>, options: TextPlotOptions = {}): string {
  checkKeys('option', options, [...PLOT_KEYS, 'color']);
  const width = checkSize('width', options.width ?? 80, 40, 1000);
  const height = checkSize('height', options.height ?? 20, 8, 1000);
  const chart = prepareChart(series, options);
  const room = height - FRAME_LINES - 1;
  // Two intervals around 0 could leave most of a low chart empty.
  const axis = valueAxis(chart.min, chart.max, room < 6 ? Math.min(room, 4) : Math.floor(room / 2));
  // Whole rows between ticks put each label level with its value.
  const rowsPerTick = Math.floor(room / (axis.ticks.length - 1));
  const rows = rowsPerTick * (axis.ticks.length - 1) + 1;
  const margin = Math.max(...axis.ticks.map(({ label }) => label.length)) + 1;
  const columns = width - margin - 1;

  const canvas = new Canvas(columns, rows);
  const toX = (time: number): number =>
    Math.round(((time - chart.from) / (chart.to - chart.from)) * (2 * columns - 1));
  const toY = (value: number): number => Math.floor(2 + (1 - axis.place(value)) * 4 * (rows - 1));
  for (const [index, { runs }] of chart.lines.entries()) {
    for (const run of runs) {
      for (const [i, [time, value]] of run.entries()) {
        const [fromTime, fromValue] = run[Math.max(0, i - 1)];
        canvas.join(toX(fromTime), toY(fromValue), toX(time), toY(value), index);
      }
    }
  }

  const usesMarks = !options.color && chart.lines.length > 1;
  const ink = (index: number, dots: string): string => {
    if (usesMarks) return MARKS[index % MARKS.length];
    return options.color ? `\x1b[${COLORS[index % COLORS.length]}m${dots}\x1b[0m` : dots;
  };
  const body = Array.from({ length: rows }, (_, row) => {
    const label = row % rowsPerTick === 0 ? axis.ticks.at(-1 - row / rowsPerTick)?.label : '';
    return `${`${label} `.padStart(margin)}${label ? '┤' : '│'}${canvas.row(row, ink)}`;
  });
  return [
    ...(chart.title === '' ? [] : [shorten(chart.title, width)]),
    shorten(chart.period, width),
    ...body,
    ...timeAxis(chart, margin, columns, toX),
    ...legend(chart, width, ink),
  ]
    .map((line) => line.trimEnd())
    .join('\n');
}

function timeAxis(
  { from, to }: Chart,
  margin: number,
  columns: number,
  toX: (time: number) => number,
): string[] {
  const rule = [...'─'.repeat(columns)];
  let labels = '';
  for (const { at, label } of timeTicks(from, to, Math.max(2, columns / COLUMNS_PER_TICK))) {
    const column = toX(at) >> 1;
    const centred = margin + 1 + column - (label.length >> 1);
    const start = Math.max(0, Math.min(centred, margin + 1 + columns - label.length));
    if (labels !== '' && start <= labels.length) continue;
    rule[column] = '┬';
    labels = labels.padEnd(start) + label;
  }
  return [`${' '.repeat(margin)}└${rule.join('')}`, labels];
}

function legend(
  { lines }: Chart,
  width: number,
  ink: (index: number, dots: string) => string,
): string[] {
  const longest = (texts: string[]): number =>
    texts.reduce((most, { length }) => Math.max(most, length), 0);
  const free = width - longest(lines.map(({ extremes }) => extremes)) - 4;
  const room = Math.min(Math.max(free, width >> 1), longest(lines.map(({ name }) => name)));
  return lines.map(({ name, extremes }, index) => {
    const text = `${shorten(name, room).padEnd(room)}  ${room <= free ? extremes : ''}`;
    return `${ink(index, '━')} ${text}`;
  });
}

/** Cells of two by four dots. A cell belongs to the last line that touched it. */
class Canvas {
  private readonly columns: number;
  private readonly dots: Uint8Array;
  private readonly owners: Uint32Array;

  constructor(columns: number, rows: number) {
    this.columns = columns;
    this.dots = new Uint8Array(columns * rows);
    this.owners = new Uint32Array(columns * rows);
  }

  join(fromX: number, fromY: number, toX: number, toY: number, owner: number): void {
    const length = Math.max(1, Math.abs(toX - fromX), Math.abs(toY - fromY));
    for (let i = 0; i <= length; i++) {
      const x = Math.round(fromX + ((toX - fromX) * i) / length);
      const y = Math.round(fromY + ((toY - fromY) * i) / length);
      const cell = (y >> 2) * this.columns + (x >> 1);
      this.dots[cell] |= DOTS[y & 3][x & 1];
      this.owners[cell] = owner;
    }
  }

  row(row: number, ink: (owner: number, dots: string) => string): string {
    let text = '';
    for (let cell = row * this.columns; cell < (row + 1) * this.columns; cell++) {
      const dots = this.dots[cell];
      text += dots === 0 ? ' ' : ink(this.owners[cell], String.fromCharCode(BRAILLE + dots));
    }
    return text;
  }
}
