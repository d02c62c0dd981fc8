import { excerpt, invalid } from '../read/input-error.js';
import type { ReadContext, SampleSink } from '../read/read-context.js';
import { type Column, planColumns } from './columns.js';
import type { Header } from './header.js';
import { looksLikeNumber, type NumberParser } from './number-parser.js';
import type { Row } from './row-splitter.js';
import { TableSeries } from './table-series.js';
import { looksLikeTime, TimeParser, unitInName } from './time-parser.js';

/** Turns the rows under one header into samples. */
export class Table {
  private readonly context: ReadContext;
  private readonly sink: SampleSink;
  private readonly header: Header;
  private readonly width: number;
  private readonly time: Column | undefined;
  private readonly clock: Column | undefined;
  private readonly values: readonly Column[];
  private readonly blanks: readonly Column[];
  /** Cells past this many may be left off a row. */
  private readonly neededWidth: number;
  private readonly series: TableSeries;
  private readonly times: TimeParser;
  private readonly numbers: NumberParser;
  private sawData = false;

  constructor(context: ReadContext, sink: SampleSink, header: Header, numbers: NumberParser) {
    const columns = planColumns(context, header);
    this.context = context;
    this.sink = sink;
    this.header = { ...header, body: [] };
    this.width = columns.length;
    this.time = columns.find(({ role }) => role === 'time');
    this.clock = columns.find(({ role }) => role === 'clock');
    this.values = columns.filter(({ role }) => role === 'value');
    this.blanks = columns.filter(({ role }) => role === 'blank');
    this.neededWidth = columns.findLastIndex(({ role }) => role !== 'blank') + 1;
    this.series = new TableSeries(context, sink, header, columns);
    this.times = new TimeParser(context, unitInName(this.time?.heading ?? ''));
    this.numbers = numbers;
  }

  /** Whether the rows shown to `learn` can still be read in two ways. */
  get undecided(): boolean {
    return this.times.undecided || this.numbers.undecided;
  }

  learn({ cells }: Row): void {
    if (cells.length < this.neededWidth) return;
    this.times.learn(this.timeText(cells));
    for (const { index } of this.values) this.numbers.learn(cells[index]);
  }

  read(row: Row): void {
    const { context } = this;
    const { line } = row;
    const cells = this.withDefaults(row.cells);
    let index = 0;
    try {
      if (cells.length !== this.width) {
        index = Math.min(cells.length, this.width);
        this.checkWidth(cells);
      }
      for (const blank of this.blanks) {
        index = blank.index;
        if (!cells[index]) continue;
        throw invalid(
          `${excerpt(cells[index])} is in a column with no name. Name the column, or give its number in --ignore-columns.`,
        );
      }
      index = this.time?.index ?? 0;
      const timestamp =
        this.time === undefined ? context.defaultTime() : this.times.parse(this.timeText(cells));
      this.sawData = true;
      const ids = this.series.idsOf(cells);
      for (const column of this.values) {
        index = column.index;
        const value = this.numbers.parse(cells[index]);
        if (value === undefined) {
          context.warn(
            'no value',
            () => `line ${line}, column ${column.index + 1}: no sample, as the cell has no value`,
          );
          continue;
        }
        ids[index] ??= this.series.resolve(cells, column, line);
        this.sink.add(ids[index], timestamp, value, line);
      }
    } catch (error) {
      if (!this.isRemark(cells)) throw context.locate(error, line, index + 1);
      context.warn(
        'remark',
        () => `line ${line}: left out a row that holds no data, ${excerpt(cells.join(' ').trim())}`,
      );
    }
  }

  private timeText(cells: readonly string[]): string {
    const { time, clock } = this;
    if (time === undefined) return '';
    return clock === undefined ? cells[time.index] : `${cells[time.index]} ${cells[clock.index]}`;
  }

  private withDefaults(cells: readonly string[]): readonly string[] {
    const defaults = this.header.annotations.get('default');
    return defaults === undefined
      ? cells
      : cells.map((cell, index) => cell || (defaults[index] ?? ''));
  }

  private checkWidth(cells: readonly string[]): void {
    const tooLong = cells.slice(this.width).some((cell) => cell !== '');
    if (!tooLong && cells.length >= this.neededWidth) return;
    const hint = tooLong
      ? 'A cell that holds the delimiter needs quotes.'
      : 'Is the file cut short?';
    throw invalid(
      `the row has ${cells.length} cells, but line ${this.header.line} has ${this.width}. ${hint}`,
    );
  }

  /** Comments, code fences, totals, units below the header, and the header again. */
  private isRemark(cells: readonly string[]): boolean {
    if (
      cells.length === this.width &&
      cells.every((cell, index) => cell === this.header.names[index])
    )
      return true;
    if (looksLikeTime(cells[this.time?.index ?? 0] ?? '')) return false;
    const first = cells.find((cell) => cell !== '') ?? '';
    if (/^(#|```|((grand |sub)?totals?|sum|average|mean):?$)/i.test(first)) return true;
    return !this.sawData && !cells.some((cell) => looksLikeNumber(cell) || looksLikeTime(cell));
  }
}
