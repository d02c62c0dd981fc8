import { isUtf8 } from 'node:buffer';
import { TsdbError } from '@sediment-tsdb/bytes';
import { excerpt } from './input-error.js';

/**
 * `strict` is OpenMetrics to the letter. `exposition` also allows spaces and a name given as a
 * label. `go` has the escapes of Go's strings as well, which `dump` prints.
 */
export type SeriesSyntax = 'strict' | 'exposition' | 'go';

export class SeriesTextError extends TsdbError {
  /** Where in the text the fault is, from 0. */
  readonly index: number;

  constructor(reason: string, index: number) {
    super('INVALID_ARGUMENT', reason);
    this.index = index;
  }
}

const METRIC_NAME = /[a-zA-Z_:][\w:]*/y;
const LABEL_NAME = /[a-zA-Z_]\w*/y;
const GO_ESCAPE =
  /(?:\\x[\da-fA-F]{2})+|\\u[\da-fA-F]{4}|\\U00(?:0[\da-fA-F]|10)[\da-fA-F]{4}|\\./gs;
const GO_CHARACTERS = new Map(
  Object.entries({
    a: '\x07',
    b: '\b',
    f: '\f',
    n: '\n',
    r: '\r',
    t: '\t',
    v: '\v',
    '"': '"',
    '\\': '\\',
  }),
);

/** Reads `name{label="value",...}`, where any name may be quoted and either part left out. */
export function parseSeriesText(text: string, syntax: SeriesSyntax): Record<string, string> {
  const cursor = new Cursor(text, syntax);
  const labels: Record<string, string> = Object.create(null);
  const set = (name: string, value: string, index: number): void => {
    if (name in labels)
      throw new SeriesTextError(`the label ${excerpt(name)} is given twice`, index);
    labels[name] = value;
  };
  if (text[0] !== '{') labels.__name__ = cursor.word(METRIC_NAME, 'a metric name');
  let named = text[0] !== '{';
  if (cursor.take('{')) {
    while (!cursor.take('}')) {
      const start = cursor.index;
      const quoted = text[start] === '"';
      const name = quoted ? cursor.quoted() : cursor.word(LABEL_NAME, 'a label name');
      if (cursor.take('=')) {
        set(name, cursor.quoted(), start);
      } else {
        if (!quoted) throw cursor.expected('"="');
        set('__name__', name, start);
        named = true;
      }
      if (!cursor.take(',') && text[cursor.index] !== '}') throw cursor.expected('"," or "}"');
    }
  }
  if (cursor.index < text.length) throw cursor.expected('a space and a value');
  if (syntax === 'strict' && !named) throw new SeriesTextError('the metric has no name', 0);
  return labels;
}

class Cursor {
  index = 0;
  private readonly text: string;
  private readonly syntax: SeriesSyntax;

  constructor(text: string, syntax: SeriesSyntax) {
    this.text = text;
    this.syntax = syntax;
  }

  take(character: string): boolean {
    this.skipSpaces();
    if (this.text[this.index] !== character) return false;
    this.index++;
    this.skipSpaces();
    return true;
  }

  word(pattern: RegExp, what: string): string {
    pattern.lastIndex = this.index;
    if (!pattern.test(this.text)) throw this.expected(what);
    const start = this.index;
    this.index = pattern.lastIndex;
    return this.text.slice(start, this.index);
  }

  quoted(): string {
    const { text, index: start } = this;
    if (text[start] !== '"') throw this.expected('a value in double quotes');
    let end = start + 1;
    let escaped = false;
    for (; text[end] !== '"'; end++) {
      if (end >= text.length) throw new SeriesTextError('the quote is never closed', start);
      if (text[end] !== '\\') continue;
      escaped = true;
      end++;
    }
    this.index = end + 1;
    const raw = text.slice(start + 1, end);
    if (!escaped) return raw;
    if (this.syntax === 'go') return raw.replace(GO_ESCAPE, (found) => unescapeGo(found, start));
    // Any other backslash stands for itself, as it does for Prometheus.
    return raw.replace(/\\([\\"n])/g, (_, letter: string) => (letter === 'n' ? '\n' : letter));
  }

  expected(what: string): SeriesTextError {
    const rest = this.text.slice(this.index);
    const found = rest === '' ? '' : `, but found ${excerpt(rest)}`;
    return new SeriesTextError(`expected ${what}${found}`, this.index);
  }

  private skipSpaces(): void {
    if (this.syntax === 'strict') return;
    while (this.text[this.index] === ' ' || this.text[this.index] === '\t') this.index++;
  }
}

function unescapeGo(sequence: string, index: number): string {
  const character = GO_CHARACTERS.get(sequence.slice(1));
  if (character !== undefined) return character;
  if (sequence.length === 2)
    throw new SeriesTextError(`unknown escape ${excerpt(sequence)}`, index);
  if (sequence[1] !== 'x') return String.fromCodePoint(Number.parseInt(sequence.slice(2), 16));
  const bytes = Buffer.from(sequence.replaceAll('\\x', ''), 'hex');
  if (!isUtf8(bytes)) throw new SeriesTextError(`${excerpt(sequence)} is not UTF-8`, index);
  return bytes.toString();
}
