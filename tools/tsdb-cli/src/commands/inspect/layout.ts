import { type Cell, formatTable } from '../../table.js';
import { paint, printable } from '../../terminal.js';
import { formatCount, formatDuration } from '../../units.js';

export interface Column<Row> {
  readonly title: string;
  /** Text is aligned left. The default is right, for numbers. */
  readonly isText?: boolean;
  /** A table that is too wide drops columns, those with the highest number first. */
  readonly dropOrder?: number;
  cell(row: Row): Cell;
}

export type Fact = [name: string, value: string | false | undefined];

const DEFAULT_WIDTH = 80;
const MIN_WIDTH = 40;
const MAX_WIDTH = 160;
const BAR_EIGHTHS = ' ▏▎▍▌▋▊▉';
const DURATION_UNITS: readonly [unit: string, seconds: number][] = [
  ['d', 86_400],
  ['h', 3600],
  ['m', 60],
  ['s', 1],
];

/** The terminal's, or else COLUMNS. */
export function screenWidth(): number {
  const width =
    process.stdout.columns || Number.parseInt(process.env.COLUMNS ?? '', 10) || DEFAULT_WIDTH;
  return Math.min(MAX_WIDTH, Math.max(MIN_WIDTH, width));
}

/** A table under an empty line, with the columns that fit. No cell is ever cut short. */
export function table<Row>(rows: readonly Row[], all: readonly Column<Row>[]): string[] {
  if (rows.length === 0) return [];
  let columns = all.filter((column) => rows.some((row) => column.cell(row) !== ''));
  for (;;) {
    const lines = formatTable(
      rows.map((row) => columns.map((column) => column.cell(row))),
      {
        header: columns.map(({ title }) => title),
        right: columns.flatMap(({ isText }, at) => (isText ? [] : [at])),
      },
    );
    const next = Math.max(...columns.map(({ dropOrder = 0 }) => dropOrder));
    if (next <= 0 || lines.every(({ length }) => length <= screenWidth())) {
      return ['', paint('bold', lines[0]), ...lines.slice(1)];
    }
    columns = columns.filter(({ dropOrder }) => dropOrder !== next);
  }
}

/** Names with their values. One with no value is left out. */
export function facts(rows: readonly Fact[]): string[] {
  return formatTable(rows.flatMap(([name, value]) => (value ? [[name, value]] : [])));
}

/** A fact with a line for each of its first `limit` texts. */
export function listedFact(name: string, texts: readonly string[], limit: number): Fact[] {
  const shown = texts.slice(0, limit);
  if (texts.length > limit) shown.push(`and ${formatCount(texts.length - limit)} more`);
  return shown.map((text, at) => [at === 0 ? name : '', text]);
}

export function heading(text: string): string {
  return paint('bold', printable(text));
}

/** Faint words that say what to try next, broken to the screen. */
export function hint(text: string): string[] {
  const lines = [''];
  for (const word of printable(text).split(' ')) {
    const last = lines.length - 1;
    if (last > 0 && lines[last].length + word.length < screenWidth()) lines[last] += ` ${word}`;
    else lines.push(word);
  }
  return lines.map((line) => line && paint('dim', line));
}

export function percent(part: number, whole: number): string {
  return `${(whole === 0 ? 0 : (100 * part) / whole).toFixed(1)}%`;
}

export function bar(part: number, whole: number, width: number): string {
  const eighths = whole > 0 ? Math.round((8 * width * part) / whole) : 0;
  return ('█'.repeat(eighths >> 3) + BAR_EIGHTHS[eighths & 7]).trimEnd();
}

/** Rounded to its two largest units: `2h`, `1d12h`, `59m45s`. */
export function shortDuration(milliseconds: number): string {
  if (milliseconds < 1000) return formatDuration(milliseconds);
  const largest = DURATION_UNITS.findIndex(([, seconds]) => milliseconds >= 1000 * seconds);
  const [, grain] = DURATION_UNITS[largest + 1] ?? DURATION_UNITS[largest];
  let rest = Math.round(milliseconds / 1000 / grain) * grain;
  let text = '';
  for (const [unit, seconds] of DURATION_UNITS) {
    if (rest >= seconds) text += `${Math.floor(rest / seconds)}${unit}`;
    rest %= seconds;
  }
  return text;
}

/** A line of a list that streams, and so cannot measure its cells. A negative width aligns left. */
export function fixedRow(widths: readonly number[], cells: readonly Cell[]): string {
  const padded = cells.map((cell, at) => {
    const text = printable(String(cell));
    const width = widths[at] ?? 0;
    return width < 0 ? text.padEnd(-width) : text.padStart(width);
  });
  return padded.join('  ').trimEnd();
}
