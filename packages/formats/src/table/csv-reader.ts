import type { FormatReader, ReadContext, SampleSink } from '../read/read-context.js';
import { findHeader, isAnnotation, isInfluxHeader, TIME_NAME } from './header.js';
import { NumberParser } from './number-parser.js';
import { detectDelimiter, type Row, RowSplitter } from './row-splitter.js';
import { Table } from './table.js';

/** Cells held back to find the header and the role of each column. */
const SAMPLE_CELLS = 20_000;
/** Cells held back, at most, in the hope of one that settles the date order or the decimal mark. */
const MAX_HELD_CELLS = 1_500_000;

/** Delimited text. InfluxDB's form may hold several tables, each under its own header. */
export class CsvReader implements FormatReader {
  line = 0;
  private readonly context: ReadContext;
  private readonly sink: SampleSink;
  private readonly splitter: RowSplitter;
  private readonly numbers: NumberParser;
  private table: Table | undefined;
  /** Rows that wait for a decision, or `undefined` once rows go straight through. */
  private held: Row[] | undefined = [];
  private heldCells = 0;
  private inAnnotations = true;
  private headerLine: number | undefined;

  constructor(context: ReadContext, sink: SampleSink, start: string) {
    const [found, reason] = detectDelimiter(start);
    const delimiter = context.options.delimiter?.replace(/^(tab|\\t)$/, '\t') ?? found;
    context.choose('delimiter', delimiter === '\t' ? 'tab' : delimiter, reason);
    this.context = context;
    this.sink = sink;
    this.splitter = new RowSplitter(context, delimiter, (row) => this.take(row));
    this.numbers = new NumberParser(context, delimiter);
    this.headerLine = context.options.headerLine;
  }

  async read(block: Buffer): Promise<void> {
    await this.splitter.split(block);
    for (let at = block.indexOf(10); at >= 0; at = block.indexOf(10, at + 1)) this.line++;
  }

  async end(): Promise<void> {
    await this.splitter.split();
    this.release();
  }

  private take(row: Row): void {
    if (row.line === 1 && /^sep=.?$/i.test(row.cells[0])) return;
    const annotation = isAnnotation(row);
    if (!this.inAnnotations && (annotation || isInfluxHeader(row))) {
      this.release();
      this.table = undefined;
      this.held = [];
    }
    this.inAnnotations = annotation;
    if (this.held === undefined) {
      this.table?.read(row);
      return;
    }
    this.held.push(row);
    this.heldCells += row.cells.length;
    this.table?.learn(row);
    if (this.heldCells < SAMPLE_CELLS || this.held.length < 100) return;
    this.plan();
    if (!this.table?.undecided || this.heldCells > MAX_HELD_CELLS) this.release();
  }

  private plan(): void {
    if (this.table !== undefined || !this.held?.length) return;
    const header = findHeader(this.context, this.held, this.headerLine);
    this.headerLine = undefined;
    this.held = [...header.body];
    if (this.held.length === 0) {
      if (header.names.some((name) => TIME_NAME.test(name))) return;
      throw this.context.error(
        header.line,
        1,
        'expected samples, or a table with a row for each time. If this is one, give --format or --header-line.',
      );
    }
    try {
      this.table = new Table(this.context, this.sink, header, this.numbers);
    } catch (error) {
      throw this.context.locate(error, header.line, 1);
    }
    for (const row of this.held) this.table.learn(row);
  }

  private release(): void {
    this.plan();
    for (const row of this.held ?? []) this.table?.read(row);
    this.held = this.table === undefined ? [] : undefined;
    this.heldCells = 0;
  }
}
