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

/** Cuts blocks of text into rows. A quoted cell may span lines and blocks. */
export class RowSplitter {
  private readonly context: ReadContext;
  private readonly parser: Parser;
  private rows: Row[] = [];
  private nextLine = 1;

  constructor(context: ReadContext, delimiter: string) {
    const csv: typeof import('csv-parse') = createRequire(import.meta.url)('csv-parse');
    this.context = context;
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
      if (record !== null) this.take(record);
      return true;
    };
    // The callbacks of `write` and `end` get the same error.
    this.parser.on('error', () => {});
  }

  /** The rows that `block` completes, or with none, the last rows. */
  async split(block?: Buffer): Promise<Row[]> {
    const failure = await new Promise((resolve) => {
      if (block === undefined) this.parser.end(resolve);
      // The parser keeps a view of the last few bytes, and the block is only borrowed.
      else this.parser.write(Buffer.from(block), resolve);
    });
    if (failure instanceof Error) {
      const column = 'index' in failure ? Number(failure.index) + 1 : 1;
      throw this.context.error(
        this.nextLine,
        column,
        'a quote in this row is never closed, or is out of place',
      );
    }
    const { rows } = this;
    this.rows = [];
    return rows;
  }

  private take(cells: string[]): void {
    const line = this.nextLine++;
    let empty = true;
    for (let i = 0; i < cells.length; i++) {
      if (cells[i].includes('\n')) this.nextLine += cells[i].split('\n').length - 1;
      cells[i] = cells[i].trim();
      empty &&= cells[i] === '';
    }
    if (!empty) this.rows.push({ cells, line });
  }
}
