import { parseNumber, shiftDecimal } from './decimal.js';
import {
  checkDescriptor,
  checkExemplar,
  normalizeBound,
  numericLabelOf,
} from './exposition-comments.js';
import { excerpt, invalid } from './input-error.js';
import { NumberScanner } from './number-scanner.js';
import type { FormatReader, ReadContext, SampleSink } from './read-context.js';
import { SeriesCache } from './series-cache.js';
import { parseSeriesText, type SeriesSyntax, SeriesTextError } from './series-text.js';

const TAB = 9;
const LINE_FEED = 10;
const SPACE = 32;
const QUOTE = 34;
const HASH = 35;
const BACKSLASH = 92;
const OPEN_BRACE = 123;
const CLOSE_BRACE = 125;

export interface Dialect {
  readonly syntax: SeriesSyntax;
  /** The power of ten that turns a timestamp into milliseconds. */
  readonly shift: number;
  readonly endsWithMarker: boolean;
}

/**
 * The formats with a sample on each line: OpenMetrics, Prometheus text and the output of `dump`.
 *
 *   series SP value [SP timestamp] [SP "#" SP exemplar] LF
 *
 * The usual line is read from its bytes. Any other goes through strings, where faults are named.
 */
export class ExpositionReader implements FormatReader {
  line = 0;
  private readonly context: ReadContext;
  private readonly sink: SampleSink;
  private readonly dialect: Dialect;
  private readonly strict: boolean;
  private readonly cache = new SeriesCache();
  private readonly scanner = new NumberScanner();
  private ended = false;
  /** The label to normalise under the last `# TYPE`. */
  private numericLabel = '';
  private untimedSamples = 0;
  private samples = 0;

  constructor(context: ReadContext, sink: SampleSink, dialect: Dialect) {
    this.context = context;
    this.sink = sink;
    this.dialect = dialect;
    this.strict = dialect.syntax === 'strict';
  }

  read(block: Buffer): void {
    const view = new DataView(block.buffer, block.byteOffset, block.length);
    for (let start = 0; start < block.length; ) {
      this.line++;
      let end = this.ended ? -1 : this.cache.predict(view, start);
      if (end < 0) end = this.readStart(block, view, start);
      if (end < 0) {
        start = block.indexOf(LINE_FEED, start) + 1;
        continue;
      }
      const next = this.readPlainNumbers(block, end);
      start = next < 0 ? this.readNumbers(block, start, end) : next;
      this.samples++;
    }
  }

  end(): void {
    const { context, untimedSamples } = this;
    if (untimedSamples > 0 && untimedSamples < this.samples) {
      context.warn('untimed', () => `${untimedSamples} of the samples have no time of their own`);
    }
    if (this.ended || !this.dialect.endsWithMarker) return;
    const reason = 'the input does not end with "# EOF", so it may have been cut short';
    if (this.strict) throw context.error(this.line + 1, 1, reason);
    context.warn('no end', () => reason);
  }

  /** Finds the series of a line and returns its end, or deals with a line that has none. */
  private readStart(block: Buffer, view: DataView, lineStart: number): number {
    let start = lineStart;
    while (!this.strict && (block[start] === SPACE || block[start] === TAB)) start++;
    try {
      if (block[start] === LINE_FEED && !this.strict) return -1;
      if (this.ended) throw invalid('the input goes on after "# EOF"');
      if (block[start] === LINE_FEED) throw invalid('OpenMetrics allows no empty line');
      if (block[start] === HASH) {
        this.readComment(block.toString('utf8', start, block.indexOf(LINE_FEED, start)));
        return -1;
      }
      const end = findSeriesEnd(block, start, this.strict);
      if (end === start) throw invalid('OpenMetrics allows no space at the start of a line');
      this.cache.find(view, start, end, () => this.resolve(block.toString('utf8', start, end)));
      return end;
    } catch (error) {
      const index = error instanceof SeriesTextError ? error.index : 0;
      throw this.context.locate(error, this.line, start - lineStart + index + 1);
    }
  }

  private resolve(text: string): number {
    const labels = parseSeriesText(text, this.dialect.syntax);
    const { numericLabel } = this;
    if (numericLabel in labels) labels[numericLabel] = normalizeBound(labels[numericLabel]);
    return this.sink.seriesId(labels);
  }

  private readComment(raw: string): void {
    const text = this.strict ? raw : raw.trimEnd();
    if (text === '# EOF') this.ended = this.dialect.endsWithMarker;
    else if (this.strict) checkDescriptor(this.checkLineEnd(text));
    this.numericLabel = numericLabelOf(text) ?? this.numericLabel;
  }

  private checkLineEnd(text: string): string {
    if (!this.strict || !text.endsWith('\r') || text.startsWith('# HELP ')) return text;
    throw invalid('the line ends in CRLF, which OpenMetrics forbids. `import` accepts it.');
  }

  /** Reads ` value timestamp\n` and returns the start of the next line, or -1 for any other form. */
  private readPlainNumbers(block: Buffer, seriesEnd: number): number {
    const { scanner } = this;
    if (block[seriesEnd] !== SPACE) return -1;
    const valueEnd = scanner.scanValue(block, seriesEnd + 1);
    if (valueEnd < 0 || block[valueEnd] !== SPACE) return -1;
    const end = scanner.scanTimestamp(block, valueEnd + 1, this.dialect.shift);
    if (end < 0 || block[end] !== LINE_FEED || scanner.timestamp > this.context.maxTime) return -1;
    this.sink.add(this.cache.id, scanner.timestamp, scanner.value, this.line);
    return end + 1;
  }

  private readNumbers(block: Buffer, lineStart: number, seriesEnd: number): number {
    const lineEnd = block.indexOf(LINE_FEED, seriesEnd);
    const text = block.toString('utf8', seriesEnd, lineEnd);
    const fields = text.matchAll(this.strict ? / ([^ ]*)/g : /(\S+)/g);
    let index = 0;
    const next = (): string | undefined => {
      const field: RegExpExecArray | undefined = fields.next().value;
      index = field === undefined ? text.length : field.index + (this.strict ? 1 : 0);
      return field?.[1];
    };
    try {
      this.checkLineEnd(text);
      if (this.strict && text[0] !== ' ') throw invalid('expected a space and a value');
      const value = readValue(next());
      let field = next();
      const timed = field !== undefined && field[0] !== '#';
      const timestamp = this.readTimestamp(timed ? field : undefined);
      if (timed) field = next();
      if (field !== undefined) this.readExemplar(text.slice(index));
      this.sink.add(this.cache.id, timestamp, value, this.line);
      return lineEnd + 1;
    } catch (error) {
      const column = block.toString('utf8', lineStart, seriesEnd).length + index + 1;
      throw this.context.locate(error, this.line, column);
    }
  }

  private readTimestamp(text: string | undefined): number {
    if (text === undefined) {
      if (this.strict) throw invalid('the sample has no timestamp. `import` can give it one.');
      if (this.dialect.syntax === 'go') throw invalid('the sample has no timestamp');
      this.untimedSamples++;
      return this.context.defaultTime();
    }
    const { shift } = this.dialect;
    const timestamp = shiftDecimal(text, shift);
    if (timestamp === undefined) throw invalid(`expected a timestamp, but found ${excerpt(text)}`);
    if (this.context.accepts(timestamp)) return timestamp;
    const unit = shift === 3 ? `${text} was read as seconds; is it milliseconds? ` : '';
    throw this.context.timeError(
      timestamp,
      this.strict
        ? `${unit}OpenMetrics counts seconds. \`import --time-unit ms\` reads milliseconds.`
        : `${unit}Give the unit with --time-unit, or allow the time with --max-future.`,
    );
  }

  private readExemplar(text: string): void {
    if (text[0] !== '#')
      throw invalid(`expected the end of the line, but found ${excerpt(text || ' ')}`);
    if (this.strict) checkExemplar(text);
    if (!/^#\s*\{/.test(text)) return;
    this.context.warn(
      'exemplar',
      () => `line ${this.line}: left out an exemplar, which a block cannot hold`,
    );
  }
}

function readValue(text = ''): number {
  const value = parseNumber(text);
  if (value !== undefined) return value;
  if (text.startsWith('{count:')) {
    throw invalid(
      "a native histogram cannot be imported from a dump, which leaves out its schema and empty buckets. Use `tsdb-cli export --format jsonl` on the source, or drop these lines with `grep -v '} {count:'`.",
    );
  }
  throw invalid(`expected a number, but found ${text === '' ? 'none' : excerpt(text)}`);
}

/** Just past the closing brace or the bare name, or the end of the line if the braces stay open. */
function findSeriesEnd(block: Buffer, start: number, strict: boolean): number {
  let at = start;
  while (block[at] > SPACE && block[at] !== OPEN_BRACE) at++;
  // Taking a control character along gets it named as the fault.
  if (at === start && block[at] < SPACE) return at + 1;
  const nameEnd = at;
  while (!strict && (block[at] === SPACE || block[at] === TAB)) at++;
  if (block[at] !== OPEN_BRACE) return nameEnd;
  for (let quoted = false; block[at] !== LINE_FEED; at++) {
    const byte = block[at];
    if (byte === QUOTE) quoted = !quoted;
    else if (byte === BACKSLASH && block[at + 1] !== LINE_FEED) at++;
    else if (byte === CLOSE_BRACE && !quoted) return at + 1;
  }
  return at;
}
