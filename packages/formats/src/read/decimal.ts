const DECIMAL = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:e([+-]?\d+))?$/i;
const PLAIN = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

export function isDecimal(text: string): boolean {
  return PLAIN.test(text);
}

/** A number as the exposition formats spell it, or `undefined`. */
export function parseNumber(text: string): number | undefined {
  if (PLAIN.test(text)) {
    const value = Number(text);
    return Number.isFinite(value) ? value : undefined;
  }
  if (/^[+-]?inf(inity)?$/i.test(text)) return text[0] === '-' ? -Infinity : Infinity;
  return /^nan$/i.test(text) ? Number.NaN : undefined;
}

/**
 * The whole part of a decimal times `10 ** shift`, or `undefined` if it is none. The point is moved
 * in the text, because `1.001 * 1000` is below 1001.
 */
export function shiftDecimal(text: string, shift: number): number | undefined {
  const match = DECIMAL.exec(text);
  if (match === null) return undefined;
  const [, sign, whole, fraction = '', exponent = '0'] = match;
  const digits = whole + fraction;
  const point = whole.length + shift + Number(exponent);
  if (point <= 0) return 0;
  const size =
    Number(digits.slice(0, point)) * 10 ** Math.min(308, Math.max(0, point - digits.length));
  return sign === '-' ? 0 - size : size;
}
