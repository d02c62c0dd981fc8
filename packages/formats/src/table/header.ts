import type { ReadContext } from '../read/read-context.js';
import { looksLikeNumber } from './number-parser.js';
import type { Row } from './row-splitter.js';
import { looksLikeTime } from './time-parser.js';

export const TIME_NAME: RegExp =
  /^[@_]?(t|ts|epoch|unix|(unix[ _]?)?time([ _]?stamp)?|date([ _/]?time)?)([ _]?[([]?(ms|us|ns|s|millis|seconds|utc|gmt)[)\]]?)?$/i;
const ANNOTATION = /^#(datatype|group|default|constant|timezone|concat)\b/;
const SEARCHED_ROWS = 1000;

/** The top of a table. */
export interface Header {
  /** Empty if the table has no header. */
  readonly names: readonly string[];
  readonly line: number;
  /** InfluxDB's rows above the names, by keyword, each cell over its column. */
  readonly annotations: ReadonlyMap<string, readonly string[]>;
  /** The rows below it. */
  readonly body: readonly Row[];
}

export function isAnnotation({ cells }: Row): boolean {
  return ANNOTATION.test(cells[0]);
}

export function isInfluxHeader({ cells }: Row): boolean {
  return cells[0] === '' && cells[1] === 'result' && cells[2] === 'table';
}

/** Finds the row of column names among titles, notes and units. */
export function findHeader(
  context: ReadContext,
  rows: readonly Row[],
  headerLine: number | undefined,
): Header {
  const top = rows.slice(0, SEARCHED_ROWS);
  const header =
    headerLine === undefined ? guessHeader(top) : rows.find(({ line }) => line === headerLine);
  if (header === undefined && headerLine) {
    throw context.error(headerLine, 1, '--header-line names a line where no row starts');
  }
  const annotations = new Map<string, string[]>();
  const above = header === undefined ? [] : rows.slice(0, rows.indexOf(header));
  for (const { cells, line } of above.filter(isAnnotation)) {
    const [, keyword, first] = /^#(\w+) *(.*)/s.exec(cells[0]) ?? [];
    if (/constant|timezone|concat/.test(keyword)) {
      throw context.error(
        line,
        1,
        `the annotation #${keyword} is not supported. Remove it, and use --label, --metric or --timezone.`,
      );
    }
    annotations.set(keyword, [first, ...cells.slice(1)]);
  }
  if (header === undefined) {
    const start =
      headerLine === 0
        ? 0
        : Math.max(
            0,
            top.findIndex((row) => filled(row) > 1),
          );
    context.choose('headerLine', '0', 'the first row holds data');
    return { names: [], line: rows[start].line, annotations, body: rows.slice(start) };
  }
  if (headerLine === undefined) {
    const skipped = above.find(isData);
    if (skipped !== undefined) {
      context.warn('above header', () => `line ${skipped.line}: left out a row above the header`);
    }
    if (annotations.size === 0 && !isInfluxHeader(header)) {
      context.choose(
        'headerLine',
        String(header.line),
        above.length > 0 ? 'the lines above are no part of the table' : 'it names the columns',
      );
    }
  }
  const names = header.cells.map((name, index) => (index === 0 ? name.replace(/^# */, '') : name));
  return { names, line: header.line, annotations, body: rows.slice(above.length + 1) };
}

function guessHeader(all: readonly Row[]): Row | undefined {
  const rows = all.filter((row) => !isAnnotation(row));
  const width = usualWidth(rows);
  const firstData = rows.findIndex((row) => row.cells.length >= width && isData(row));
  const candidates = (firstData < 0 ? rows : rows.slice(0, firstData)).filter(
    (row) => filled(row) > 0 && !row.cells.some(looksLikeTime),
  );
  const named = candidates.filter(
    ({ cells }) => cells.length > 1 && cells.some((cell) => TIME_NAME.test(cell)),
  );
  // Titles, group names and units all leave more cells empty than the names do.
  const fullest = (named.length > 0 ? named : candidates).reduce<Row | undefined>(
    (best, row) => (best === undefined || filled(row) > filled(best) ? row : best),
    undefined,
  );
  return firstData >= 0 && fullest !== undefined && fullest.cells.length < 2 ? undefined : fullest;
}

function usualWidth(rows: readonly Row[]): number {
  const widths = rows.map(({ cells }) => cells.length).sort((a, b) => a - b);
  return widths[widths.length >> 1] ?? 0;
}

function isData({ cells }: Row): boolean {
  const time = cells.findIndex(looksLikeTime);
  if (time < 0)
    return (
      cells.length > 1 &&
      cells.every((cell) => cell === '' || looksLikeNumber(cell)) &&
      cells[0] !== ''
    );
  return cells.some((cell, index) => index !== time && looksLikeNumber(cell));
}

function filled({ cells }: Row): number {
  return cells.filter((cell) => cell !== '').length;
}
