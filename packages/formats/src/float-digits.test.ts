import { seededRandom } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { joinDigits, splitDigits } from './float-digits.js';

const ROUNDS = 100_000;

test('joined digits equal the number that their text parses to, halfway cases included', () => {
  const random = seededRandom(1);
  const wrong: string[] = [];
  let decided = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const head = random.integer(0, 999_999) * 1e9 + random.integer(0, 999_999_999);
    const tailDigits = random.integer(1, 4);
    const tail = random.integer(0, 10 ** tailDigits - 1);
    const decimals = random.integer(0, 19);
    const text = `${head}${String(tail).padStart(tailDigits, '0')}e-${decimals}`;
    const value = joinDigits(head, tail, tailDigits, decimals);
    if (Number.isNaN(value)) continue;
    decided++;
    if (value !== Number(text)) wrong.push(text);
  }
  expect(wrong).toEqual([]);
  expect(decided).toBeGreaterThan(0.95 * ROUNDS);
});

test('split digits are those that the engine prints', () => {
  const random = seededRandom(2);
  const digits = new Int32Array(2);
  const wrong: number[] = [];
  let decided = 0;
  for (let round = 0; round < ROUNDS; round++) {
    const spread = 10 ** (10 * random() - 4);
    const value = random.pick([
      spread,
      spread,
      Math.fround(spread),
      Number(spread.toPrecision(4)) * (1 + 2 ** -52),
      2 ** random.integer(-13, 19),
    ]);
    const decimals = value < 1e6 ? splitDigits(value, digits) : 0;
    if (decimals === 0) continue;
    decided++;
    const text = `${digits[0]}${String(digits[1]).padStart(8, '0')}`.replace(/0+$/, '');
    const [mantissa, exponent] = value.toExponential().split('e');
    if (text !== mantissa.replace('.', '') || 16 - decimals !== Number(exponent)) wrong.push(value);
  }
  expect(wrong).toEqual([]);
  expect(decided).toBeGreaterThan(0.9 * ROUNDS);
});
