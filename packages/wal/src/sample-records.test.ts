import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeSamples, SampleBatch } from './index.js';
import { failureOf } from './testing/logs.js';
import {
  decodeRows,
  encodeRows,
  fromHex,
  HISTOGRAM,
  ONE,
  type Row,
  row,
  VALUES,
} from './testing/samples.js';

const ONE_HEX = '3ff0000000000000';
const HISTOGRAM_HEX = '00 02 3fe0000000000000 02 0c 4000000000000000 010102 010601 020a07 0108';

test.each<[string, Row[], string]>([
  [
    'floats',
    [row(5, 1000), row(4, 1064)],
    `02 0000000000000005 00000000000003e8 00 00 ${ONE_HEX} 01 8001 ${ONE_HEX}`,
  ],
  [
    'histograms',
    [row(5, -1, HISTOGRAM)],
    `07 0000000000000005 ffffffffffffffff 0000 ${HISTOGRAM_HEX}`,
  ],
  [
    'floats with start times',
    [row(5, 10, ONE, 3), row(6, 11, ONE, 4), row(7, 12, ONE, 4), row(6, 9)],
    `0b 0a 14 06 ${ONE_HEX} 02 02 0202 ${ONE_HEX} 02 04 01 ${ONE_HEX} 01 01 00 ${ONE_HEX}`,
  ],
  [
    'histograms with start times',
    [row(5, 10, HISTOGRAM, 3), row(6, 10, HISTOGRAM, 3)],
    `0c 0a 14 06 ${HISTOGRAM_HEX} 02 00 01 ${HISTOGRAM_HEX}`,
  ],
])('%s have the layout of Prometheus', (_, rows, hex) => {
  expect(encodeRows(rows)).toEqual([fromHex(hex)]);
  expect(decodeRows([fromHex(hex)])).toEqual(rows);
});

test('floats keep their bits, at any distance in ref and time', () => {
  const nearPower = fc
    .tuple(fc.nat(51), fc.integer({ min: -1, max: 1 }))
    .map(([bits, step]) => 2 ** bits + step);
  const time = fc.oneof(
    fc.constant(0),
    nearPower,
    nearPower.map((value) => 0 - value),
  );
  const bits = fc.oneof(
    fc.tuple(fc.integer(), fc.integer()),
    fc.constantFrom<[number, number]>([0x7ff00000, 2], [0x7ff80000, 1], [-(2 ** 31), 0]),
  );
  const rows = fc.array(fc.record({ ref: nearPower, time, value: bits, start: fc.constant(0) }), {
    size: 'medium',
  });
  fc.assert(
    fc.property(rows, (given) => {
      expect(decodeRows(encodeRows(given))).toEqual(given);
    }),
    { seed: 1, numRuns: 300 },
  );
});

test('a mixed batch gives one record for each type, with its order kept', () => {
  const rows = [...VALUES, ...VALUES].map((value, i) => row(20 - i, i, value));
  const records = encodeRows(rows);
  expect(records.map((bytes) => bytes[0])).toEqual([2, 7, 8, 9, 10]);
  expect(decodeRows(records)).toEqual([0, 5, 1, 6, 2, 7, 3, 8, 4, 9].map((i) => rows[i]));
});

test('one start time moves the whole batch to types 11 to 13', () => {
  const rows = VALUES.map((value, i) => row(i + 1, 100, value, i === 3 ? -7 : 0));
  const records = encodeRows(rows);
  expect(records.map((bytes) => bytes[0])).toEqual([11, 12, 13]);
  expect(decodeRows(records)).toEqual([0, 1, 3, 2, 4].map((i) => rows[i]));
});

test('a stale histogram stays apart from one whose sum is NaN', () => {
  const plain = { ...HISTOGRAM, sum: Number.NaN };
  const rows = [row(1, 1, { ...plain, stale: true }), row(1, 2, plain)];
  expect(decodeRows(encodeRows(rows))).toEqual(rows);
});

test('a record may hold no samples', () => {
  expect(decodeRows([2, 7, 11, 13].map((type) => Uint8Array.of(type)))).toEqual([]);
});

test('a record that is cut short adds nothing to the batch', () => {
  for (const value of VALUES) {
    const [bytes] = encodeRows([row(1, 1, value), row(2, 2, value)]);
    const batch = new SampleBatch();
    decodeSamples(bytes, batch);
    expect(failureOf(() => decodeSamples(bytes.subarray(0, -1), batch)).code).toBe('CORRUPTION');
    expect(batch.length).toBe(2);
  }
});

test('an unknown histogram schema is refused, not skipped', () => {
  const records = encodeRows([row(1, 1, { ...HISTOGRAM, schema: 60 })]);
  expect(failureOf(() => decodeRows(records))).toMatchObject({
    code: 'UNSUPPORTED_FORMAT',
    message: 'histogram schema 60 is unknown',
  });
});
