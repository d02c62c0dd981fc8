/**
 * Integers of variable width, which favour zero.
 *
 *   ones | 0 | field
 *
 * From none to seven ones give a field of 0, 3, 6, 9, 12, 18, 25 or 56 bits. Eight ones have no 0
 * after them, and give 64 bits. A signed field of n bits spans -(2^(n-1) - 1) to 2^(n-1).
 */
import type { BitReader, BitWriter } from '@sediment-tsdb/bytes';

const FIELD_BITS = [0, 3, 6, 9, 12, 18, 25, 56, 64];
const MAX_ONES = 8;
const FIRST_WIDE = 7;
const TWO_32 = 2 ** 32;

export function writeSigned(writer: BitWriter, value: number): void {
  if (value === 0) writer.bits(0, 1);
  else writeField(writer, value, value > 0 ? 2 * value - 1 : -2 * value);
}

export function writeUnsigned(writer: BitWriter, value: number): void {
  if (value === 0) writer.bits(0, 1);
  else writeField(writer, value, value > 0 ? value : Infinity);
}

/** Writes `value - base` as a signed integer, even where a number would round it. */
export function writeDifference(writer: BitWriter, value: number, base: number): void {
  if (Number.isSafeInteger(value - base)) {
    writeSigned(writer, value - base);
    return;
  }
  // Times differ by at most 2^53, so a difference of their differences fits 56 bits.
  const exact = BigInt(value) - BigInt(base);
  writer.bits(0xfe, 8);
  writer.bits(Number(BigInt.asUintN(24, exact >> 32n)), 24);
  writer.bits(Number(BigInt.asIntN(32, exact)), 32);
}

/** Writes `value` in the narrowest field that could hold the unsigned `size`. */
function writeField(writer: BitWriter, value: number, size: number): void {
  if (size < 2 ** 25) {
    let ones = 1;
    while (size >= 1 << FIELD_BITS[ones]) ones++;
    const fieldBits = FIELD_BITS[ones];
    const code = ((2 << ones) - 2) << fieldBits;
    writer.bits(code | (value & ((1 << fieldBits) - 1)), ones + 1 + fieldBits);
  } else {
    writer.bits(size < 2 ** 56 ? 0xfe : 0xff, 8);
    writer.wide(value, size < 2 ** 56 ? 56 : 64);
  }
}

/** Reads a signed integer and adds it to `base`. The sum is exact if a number can hold it. */
export function readSigned(reader: BitReader, base = 0): number {
  const ones = reader.ones(MAX_ONES);
  if (ones === 0) return base;
  const fieldBits = FIELD_BITS[ones];
  if (ones < FIRST_WIDE) {
    const field = reader.bits(fieldBits);
    return base + (field > 1 << (fieldBits - 1) ? field - (1 << fieldBits) : field);
  }
  const unused = 64 - fieldBits;
  const high = (reader.bits(fieldBits - 32) << unused) >> unused;
  const low = reader.bits(32);
  const value = high * TWO_32 + low;
  if (Number.isSafeInteger(value)) return base + value;
  return Number(BigInt(base) + (BigInt(high) << 32n) + BigInt(low));
}

export function readUnsigned(reader: BitReader): number {
  const ones = reader.ones(MAX_ONES);
  if (ones === 0) return 0;
  if (ones < FIRST_WIDE) return reader.bits(FIELD_BITS[ones]);
  return reader.bits(FIELD_BITS[ones] - 32) * TWO_32 + reader.bits(32);
}
