import { type ErrorCode, TsdbError } from '@sediment-tsdb/bytes';
import { excerpt } from './limits.js';
import { LETTER_ESCAPES } from './quote.js';

const QUOTES = ['"', "'", '`'];
const BYTE_ESCAPE = /\\x[0-9a-fA-F]{2}|\\[0-3][0-7]{2}/y;
const CODE_POINT_ESCAPE = /\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8}/y;
const SPACE = /[ \t\r\n]+/y;
const COMMENT = /#[^\r\n]*/y;

/** The tokens of a selector. Space and comments after a token are skipped with it. */
export class SelectorScanner {
  position = 0;
  private readonly text: string;

  constructor(text: string) {
    this.text = text;
    this.skipSpace();
  }

  get isDone(): boolean {
    return this.position === this.text.length;
  }

  accept(token: string): boolean {
    if (!this.text.startsWith(token, this.position)) return false;
    this.position += token.length;
    this.skipSpace();
    return true;
  }

  /** The next token, if the sticky expression `shape` matches it. */
  token(shape: RegExp): string | undefined {
    const token = this.match(shape);
    this.skipSpace();
    return token;
  }

  /** The meaning of the next token, if it is a string in any of the three kinds of quotes. */
  string(): string | undefined {
    const start = this.position;
    const mark = this.text[start];
    if (!QUOTES.includes(mark)) return undefined;
    const isRaw = mark === '`';
    let value = '';
    let runStart = ++this.position;
    for (let next = this.text[runStart]; next !== mark; next = this.text[this.position]) {
      if (next === undefined || (next === '\n' && !isRaw)) {
        throw this.error(`this string has no closing ${mark}`, start);
      }
      if (next === '\\' && !isRaw) {
        value += this.text.slice(runStart, this.position) + this.escape(mark);
        runStart = this.position;
      } else {
        this.position++;
      }
    }
    value += this.text.slice(runStart, this.position);
    this.accept(mark);
    return value;
  }

  expected(what: string): TsdbError {
    const next = this.text.codePointAt(this.position);
    const found = next === undefined ? 'the end' : excerpt(String.fromCodePoint(next));
    return this.error(`expected ${what}, found ${found}`);
  }

  /** Columns count characters from 1. */
  error(
    reason: string,
    position: number = this.position,
    code: ErrorCode = 'INVALID_SELECTOR',
  ): TsdbError {
    const lines = this.text.slice(0, position).split('\n');
    const line = lines.length > 1 ? `line ${lines.length}, ` : '';
    const column = [...lines[lines.length - 1]].length + 1;
    return new TsdbError(
      code,
      `selector ${excerpt(this.text)}, ${line}column ${column}: ${reason}`,
    );
  }

  private escape(mark: string): string {
    const start = this.position;
    const letter = this.text[start + 1];
    const simple = letter === mark || letter === '\\' ? letter : LETTER_ESCAPES.get(letter);
    if (simple !== undefined) {
      this.position += 2;
      return simple;
    }
    const digits = this.match(CODE_POINT_ESCAPE)?.slice(2);
    if (digits === undefined) return this.escapedBytes();
    const codePoint = Number.parseInt(digits, 16);
    if (codePoint > 0x10ffff || (codePoint >= 0xd800 && codePoint < 0xe000)) {
      throw this.error('this escape is not a Unicode character', start);
    }
    return String.fromCodePoint(codePoint);
  }

  /** Hexadecimal and octal escapes give bytes, and it can take several to make a character. */
  private escapedBytes(): string {
    const start = this.position;
    const bytes: number[] = [];
    for (let byte = this.match(BYTE_ESCAPE); byte; byte = this.match(BYTE_ESCAPE)) {
      const isHex = byte[1] === 'x';
      bytes.push(Number.parseInt(byte.slice(isHex ? 2 : 1), isHex ? 16 : 8));
    }
    if (bytes.length === 0) {
      throw this.error('unknown escape; write a backslash as \\\\, or put the string in backticks');
    }
    const encoded = Buffer.from(bytes);
    const decoded = encoded.toString();
    if (!encoded.equals(Buffer.from(decoded))) throw this.error('these bytes are not UTF-8', start);
    return decoded;
  }

  private skipSpace(): void {
    do this.match(SPACE);
    while (this.match(COMMENT) !== undefined);
  }

  private match(shape: RegExp): string | undefined {
    shape.lastIndex = this.position;
    const token = shape.exec(this.text)?.[0];
    this.position += token?.length ?? 0;
    return token;
  }
}
