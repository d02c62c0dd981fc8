import { createRequire } from 'node:module';
import type { Parser } from 'csv-parse';
import type { ReadContext } from '../read/read-context.js';

/** A row that is not empty, with its cells trimmed. */
export interface Row {
  readonly cells: readonly string[];
  /** The line on which it starts. */
  readonly line: number;
}

const DELIMITERS = ['\t', ';', '|', ','];
const LINE_FEED = 10;
const SAMPLE_LINES = 200;
const MAX_ROW_BYTES = 32 << 20;

/** The delimiter that the most lines have the same number of, and why. */
export function detectDelimiter(start: string): [string, string] {
  const declared = /^"?sep=(.)/i.exec(start);
  if (declared !== null) return [declared[1], 'the first line says so'];
  const lines = start
    .replace(/"[^"]*"/g, 'x')
    .split('\n')
    .filter((line) => line.trim() !== '' && !line.startsWith('# '))
    .slice(0, SAMPLE_LINES);
  let best = ',';
  let bestScore = 0;
  for (const delimiter of DELIMITERS) {
    const linesByWidth = new Map<number, number>();
    for (const line of lines) {
      const width = line.split(delimiter).length;
      if (width > 1) linesByWidth.set(width, (linesByWidth.get(width) ?? 0) + 1);
    }
    const score = Math.max(0, ...linesByWidth.values());
    if (score > bestScore) [best, bestScore] = [delimiter, score];
  }
  return [best, 'it divides the lines most evenly'];
}

/** The cells of a line in which quotes enclose whole cells, or `undefined` for any other line. */
function splitRegular(line: string, delimiter: string): string[] | undefined {
  if (!line.includes('"')) return line.split(delimiter);
  const cells: string[] = [];
  for (let start = 0, end = 0; start <= line.length; start = end + delimiter.length) {
    if (line[start] === '"') {
      end = line.indexOf('"', start + 1) + 1;
      while (end > 0 && line[end] === '"') end = line.indexOf('"', end + 1) + 1;
      if (end === 0 || (end < line.length && !line.startsWith(delimiter, end))) return undefined;
      cells.push(line.slice(start + 1, end - 1).replaceAll('""', '"'));
    } else {
      end = line.indexOf(delimiter, start);
      if (end < 0) end = line.length;
      const cell = line.slice(start, end);
      if (cell.includes('"')) return undefined;
      cells.push(cell);
    }
  }
  return cells;
}

/**
 * Cuts blocks of whole lines into rows. A quoted cell may span lines and blocks. From the first line
 * that has one, or a stray quote, the slower csv-parse takes over.
 */
export class RowSplitter {
  private readonly context: ReadContext;
  private readonly parser: Parser;
  private readonly delimiter: string;
  private isRegular = true;
  private readonly use: (row: Row) => void;
  private readonly parsed: string[][] = [];
  private nextLine = 1;

  constructor(context: ReadContext, delimiter: string, use: (row: Row) => void) {
    const csv: typeof import('csv-parse') = createRequire(import.meta.url)('csv-parse');
    this.context = context;
    this.delimiter = delimiter;
    this.use = use;
    this.parser = new csv.Parser({
      delimiter,
      record_delimiter: '\n',
      relax_column_count: true,
      relax_quotes: true,
      trim: delimiter.trim() !== '',
      max_record_size: MAX_ROW_BYTES,
    });
    // Taking records here costs far less than a turn of the stream and an info object for each.
    this.parser.push = (record: string[] | null): boolean => {
      if (record !== null) this.parsed.push(record);
      return true;
    };
    // The callbacks of `write` and `end` get the same error.
    this.parser.on('error', () => {});
  }

  /** Passes on the rows that `block` completes, or with none, the last rows. */
  async split(block?: Buffer): Promise<void> {
    const rest = block?.subarray(this.takeRegular(block));
    const failure = await new Promise((resolve) => {
      if (rest === undefined) this.parser.end(resolve);
      // The parser keeps a view of the last few bytes, and the block is only borrowed.
      else this.parser.write(Buffer.from(rest), resolve);
    });
    for (const cells of this.parsed.splice(0)) this.take(cells);
    if (failure instanceof Error) {
      const column = 'index' in failure ? Number(failure.index) + 1 : 1;
      throw this.context.error(
        this.nextLine,
        column,
        'a quote in this row is never closed, or is out of place',
      );
    }
  }

  /** Returns how many bytes it took. */
  private takeRegular(block: Buffer): number {
    let start = 0;
    while (this.isRegular && start < block.length) {
      const end = block.indexOf(LINE_FEED, start);
      const cells = splitRegular(block.toString('utf8', start, end), this.delimiter);
      this.isRegular = cells !== undefined;
      if (cells === undefined) break;
      this.take(cells);
      start = end + 1;
    }
    return start;
  }

  private take(cells: string[]): void {
    const line = this.nextLine++;
    let empty = true;
    for (let i = 0; i < cells.length; i++) {
      if (cells[i].includes('\n')) this.nextLine += cells[i].split('\n').length - 1;
      cells[i] = cells[i].trim();
      empty &&= cells[i] === '';
    }
    if (!empty) this.use({ cells, line });
  }
}
