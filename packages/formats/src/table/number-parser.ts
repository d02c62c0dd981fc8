import { isDecimal, parseNumber } from '../read/decimal.js';
import { excerpt, invalid } from '../read/input-error.js';
import type { ReadContext } from '../read/read-context.js';

type Mark = '.' | ',';

const MISSING = /^(|n\/?a|#n\/a|null|none|nil|undefined|-+|[–—])$/i;
const SPREADSHEET_ERROR = /^#[A-Z/0]+[!?]$/;
const WITH_UNIT = /^[-+]?(?:[$€£¥] ?[\d.,]+|[\d.,]+(?: ?[%°$€£¥].?| [\p{L}/]{1,6}))$/u;
const SPELLINGS: Readonly<Record<Mark, RegExp>> = {
  '.': /^[+-]?(?=\.?\d)(\d*|[1-9]\d{0,2}([, ']\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?(e[+-]?\d+)?$/i,
  ',': /^[+-]?(?=,?\d)(\d*|[1-9]\d{0,2}([. ']\d{3})+)(,\d*)?(e[+-]?\d+)?$/i,
};

/** Whether a cell says that there is no value. */
export function isMissing(cell: string): boolean {
  return MISSING.test(cell);
}

/** Whether a cell was meant as a number, even one that `NumberParser` will refuse. */
export function looksLikeNumber(cell: string): boolean {
  const text = tidy(cell);
  if (parseWord(text) !== undefined || marksFitting(text).length > 0) return true;
  return WITH_UNIT.test(text) || SPREADSHEET_ERROR.test(text);
}

/** Reads the numbers of one table, all of which share a decimal mark. */
export class NumberParser {
  private readonly context: ReadContext;
  private mark: Mark | undefined;
  /** Tables with semicolons come from places where 1.234 may be over a thousand. */
  private readonly pointMayGroup: boolean;
  private sawAmbiguousNumber = false;

  constructor(context: ReadContext, delimiter: string) {
    this.context = context;
    this.mark = context.options.decimal;
    this.pointMayGroup = delimiter === ';';
  }

  /** Whether later rows may yet show how to read those seen so far. */
  get undecided(): boolean {
    return this.sawAmbiguousNumber && this.mark === undefined;
  }

  /** Looks for a number that fits only one decimal mark, which settles it for every cell. */
  learn(cell: string): void {
    if (this.mark !== undefined || !/[.,]/.test(cell)) return;
    const marks = marksFitting(tidy(cell));
    if (marks.length === 1) this.settle(marks[0], `${excerpt(cell)} can be read no other way`);
    else if (marks.length === 2)
      this.sawAmbiguousNumber ||= this.pointMayGroup || cell.includes(',');
  }

  /** The number in a cell, or `undefined` if it says that there is none. */
  parse(cell: string): number | undefined {
    const plain = (this.mark === '.' || !cell.includes('.')) && isDecimal(cell);
    if (!plain && isMissing(cell)) return undefined;
    const value = plain ? Number(cell) : this.parseSpelled(cell);
    if (Number.isFinite(value) || !/\d/.test(cell)) return value;
    throw invalid(`${excerpt(cell)} is too large for a 64-bit float`);
  }

  private parseSpelled(cell: string): number {
    const text = tidy(cell);
    const word = parseWord(text);
    if (word !== undefined) return word;
    const marks = marksFitting(text);
    if (marks.length === 0) {
      const hint = WITH_UNIT.test(text)
        ? 'Export the numbers without their units'
        : 'Mend the cell';
      throw invalid(
        `expected a number, but found ${excerpt(cell)}. ${hint}, or name the column in --label-columns or --ignore-columns.`,
      );
    }
    this.learn(cell);
    if (this.mark === undefined && /[.,]/.test(text)) {
      if (this.pointMayGroup || text.includes(',')) {
        throw invalid(
          `${excerpt(cell)} is ambiguous: its mark may set off decimals or thousands, and no other number settles it. Give --decimal "." or --decimal ",".`,
        );
      }
      this.settle('.', `the usual reading of ${excerpt(cell)}`);
    }
    const mark = this.mark ?? '.';
    if (!marks.includes(mark)) {
      throw invalid(
        `${excerpt(cell)} does not fit the decimal mark "${mark}" of the other numbers. See --decimal.`,
      );
    }
    return Number(text.replace(mark === '.' ? /[, ']/g : /[. ']/g, '').replace(',', '.'));
  }

  private settle(mark: Mark, reason: string): void {
    this.mark = mark;
    this.context.choose('decimal', mark, reason);
  }
}

function marksFitting(text: string): Mark[] {
  return (['.', ','] as const).filter((mark) => SPELLINGS[mark].test(text));
}

function parseWord(text: string): number | undefined {
  if (/^(true|false)$/i.test(text)) return Number(text.length === 'true'.length);
  return /\d/.test(text) ? undefined : parseNumber(text.replace('∞', 'Inf'));
}

/** Undoes typography, accountants' minus signs, and the apostrophe that guards a spreadsheet cell. */
function tidy(cell: string): string {
  return cell
    .replace(/[\uff0b-\uff19\u00a0\u2009\u202f]/g, (wide) => wide.normalize('NFKC'))
    .replace(/^'/, '')
    .replace(/[−–]/g, '-')
    .replaceAll('’', "'")
    .replace(/^\((\d.*)\)$|^(\d.*)-$/, '-$1$2');
}
