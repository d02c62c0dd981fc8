/**
 * Conversions between floats and decimals of 16 to 19 digits, which measurements so often have and
 * for which the engine's own conversions need a string. Both rest on the exact product of two
 * floats, and both give up where a case is too close to call.
 */

/** Every power of ten that a float holds exactly. */
export const POWERS_OF_TEN: Float64Array = Float64Array.from({ length: 23 }, (_, power) =>
  Number(`1e${power}`),
);

const SPLITTER = 2 ** 27 + 1;
const MARGIN = 1e-6;
const bits = new DataView(new ArrayBuffer(8));

/** What rounding took from `product`, which is `a * b` (Dekker, 1971). */
function productError(a: number, b: number, product: number): number {
  const aHigh = SPLITTER * a - (SPLITTER * a - a);
  const bHigh = SPLITTER * b - (SPLITTER * b - b);
  const aLow = a - aHigh;
  const bLow = b - bHigh;
  return aHigh * bHigh - product + aHigh * bLow + aLow * bHigh + aLow * bLow;
}

/**
 * The float nearest to `(head * 10 ** tailDigits + tail) / 10 ** decimals`, or NaN if in doubt.
 * `head` and `tail` are exact integers, and both counts are at most 22.
 */
export function joinDigits(
  head: number,
  tail: number,
  tailDigits: number,
  decimals: number,
): number {
  const high = head * POWERS_OF_TEN[tailDigits];
  const low = productError(head, POWERS_OF_TEN[tailDigits], high) + tail;
  const divisor = POWERS_OF_TEN[decimals];
  const quotient = (high + low) / divisor;
  const product = quotient * divisor;
  const correction = (high - product - productError(quotient, divisor, product) + low) / divisor;
  const value = quotient + correction * (1 - MARGIN);
  return value === quotient + correction * (1 + MARGIN) ? value : Number.NaN;
}

/**
 * The shortest decimal that reads back as `value`, from 1e-4 to below 1e6, padded to 17 digits. It
 * puts the first nine in `digits[0]` and the last eight in `digits[1]`, and returns how many of the
 * 17 follow the point, or 0 if in doubt.
 */
export function splitDigits(value: number, digits: Int32Array): number {
  let decimals = 11;
  while (value * POWERS_OF_TEN[decimals] < 1e16) decimals++;
  const power = POWERS_OF_TEN[decimals];
  const scaled = value * power;
  const head = Math.floor(scaled / 1e8);
  const tail = scaled - head * 1e8 + productError(value, power, scaled);
  bits.setFloat64(0, value);
  bits.setInt32(0, (bits.getInt32(0) & 0x7ff00000) - (53 << 20));
  bits.setInt32(4, 0);
  // Half the gap to the next float: any decimal within it reads back as this one.
  const reach = bits.getFloat64(0) * power;
  for (let step = 100; step >= 1; step /= 10) {
    const rounded = Math.floor(tail / step + 0.5) * step;
    const distance = Math.abs(rounded - tail);
    if (distance > reach + MARGIN) continue;
    const sure = distance < Math.min(reach, step / 2) - MARGIN;
    if (!sure || rounded < 0 || rounded >= 1e8 || head < 1e8 || head >= 1e9) return 0;
    digits[0] = head;
    digits[1] = rounded;
    return decimals;
  }
  return 0;
}
