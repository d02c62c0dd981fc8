import { joinDigits, POWERS_OF_TEN } from '../float-digits.js';
import { parseNumber } from './decimal.js';

const SPACE = 32;
const MINUS = 45;
const POINT = 46;
const ZERO = 48;

/** Integers of this many digits are exact, so their quotient by a power of ten is rounded right. */
const EXACT_DIGITS = 15;
const MAX_TAIL_DIGITS = 7;

/** Reads numbers straight from the bytes of a line. Each call returns where its number ends, or -1. */
export class NumberScanner {
  value: number = Number.NaN;
  timestamp: number = Number.NaN;

  scanValue(block: Buffer, start: number): number {
    let at = block[start] === MINUS ? start + 1 : start;
    const negative = at > start;
    let digits = 0;
    let wholeDigits = -1;
    let head = 0;
    let tail = 0;
    for (; ; at++) {
      const digit = block[at] - ZERO;
      if (digit >= 0 && digit <= 9) {
        if (++digits <= EXACT_DIGITS) head = head * 10 + digit;
        else tail = tail * 10 + digit;
      } else if (digit === POINT - ZERO && wholeDigits < 0) wholeDigits = digits;
      else break;
    }
    const tailDigits = digits - EXACT_DIGITS;
    if (block[at] > SPACE || digits === 0 || tailDigits > MAX_TAIL_DIGITS)
      return this.scanText(block, start);
    const decimals = wholeDigits < 0 ? 0 : digits - wholeDigits;
    const size =
      tailDigits > 0
        ? joinDigits(head, tail, tailDigits, decimals)
        : head / POWERS_OF_TEN[decimals];
    if (Number.isNaN(size)) return this.scanText(block, start);
    this.value = negative ? -size : size;
    return at;
  }

  /** A decimal with no sign or exponent, times `10 ** shift`, less its fraction. */
  scanTimestamp(block: Buffer, start: number, shift: number): number {
    let at = start;
    let timestamp = 0;
    let digit = block[at] - ZERO;
    for (; digit >= 0 && digit <= 9; digit = block[++at] - ZERO) timestamp = timestamp * 10 + digit;
    if (at === start || shift < 0) return -1;
    let places = shift;
    if (digit === POINT - ZERO) {
      for (digit = block[++at] - ZERO; digit >= 0 && digit <= 9; digit = block[++at] - ZERO) {
        if (places === 0) continue;
        timestamp = timestamp * 10 + digit;
        places--;
      }
    }
    this.timestamp = timestamp * POWERS_OF_TEN[places];
    return at;
  }

  private scanText(block: Buffer, start: number): number {
    let end = start;
    while (block[end] > SPACE) end++;
    const value = parseNumber(block.toString('latin1', start, end));
    if (value === undefined) return -1;
    this.value = value;
    return end;
  }
}
