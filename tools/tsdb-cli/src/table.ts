import { print } from './output.js';
import { paint, printable } from './terminal.js';

export type Cell = string | number;

export interface TableOptions {
  readonly header?: readonly string[];
  /** The columns to align right, counted from 0. Default: those that hold only numbers. */
  readonly right?: readonly number[];
  /** The least width of a column, its gap included. */
  readonly minWidth?: number;
  readonly indent?: string;
}

const GAP = 2;

/** The lines of a table. Cells are made printable. */
export function formatTable(
  rows: readonly (readonly Cell[])[],
  { header, right, minWidth = 0, indent = '' }: TableOptions = {},
): string[] {
  const texts = [...(header ? [header] : []), ...rows].map((row) =>
    row.map((cell) => printable(String(cell))),
  );
  const widths: number[] = [];
  for (const row of texts) {
    row.forEach((text, column) => {
      widths[column] = Math.max(widths[column] ?? minWidth - GAP, text.length);
    });
  }
  const isRight = widths.map(
    (_, column) => right?.includes(column) ?? rows.every((row) => typeof row[column] === 'number'),
  );
  const pad = (text: string, column: number): string =>
    isRight[column] ? text.padStart(widths[column]) : text.padEnd(widths[column]);
  return texts.map((row) => indent + row.map(pad).join(' '.repeat(GAP)).trimEnd());
}

export function printTable(rows: readonly (readonly Cell[])[], options: TableOptions = {}): void {
  const lines = formatTable(rows, options);
  if (options.header) lines[0] = paint('bold', lines[0]);
  if (lines.length > 0) print(lines.join('\n'));
}
