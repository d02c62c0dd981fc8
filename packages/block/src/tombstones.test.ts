import { crc32c, hasCode } from '@sediment-tsdb/bytes';
import { seededRandom } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { ALL_TIME, thrownBy } from './testing/sample-blocks.js';
import { decodeTombstones, encodeTombstones } from './tombstones.js';

const between = (minTime: number, maxTime: number) => ({ minTime, maxTime });

test('an empty file is nine bytes', () => {
  expect(Buffer.from(encodeTombstones(new Map())).toString('hex')).toBe('0130ba300100000000');
});

test('the int64 extremes survive', () => {
  const tombstones = new Map([[7, [ALL_TIME]]]);
  const bytes = encodeTombstones(tombstones);
  const entry = Buffer.from(bytes.subarray(5, -4)).toString('hex');
  expect(entry).toBe('07ffffffffffffffffff01feffffffffffffffff01');
  expect(decodeTombstones(bytes, 'tombstones')).toEqual(tombstones);
});

test('intervals are sorted and joined on reading', () => {
  const stored = [
    between(20, 30),
    between(-Infinity, 4),
    between(5, 9),
    between(22, 23),
    between(50, 40),
  ];
  const tombstones = decodeTombstones(encodeTombstones(new Map([[1, stored]])), 'tombstones');
  expect(tombstones.get(1)).toEqual([between(-Infinity, 9), between(20, 30)]);
});

test('every mutation is noticed, and one with a valid checksum is read or refused', () => {
  const random = seededRandom(2);
  const original = encodeTombstones(
    new Map([
      [1, [between(-9, 1e12)]],
      [300, [ALL_TIME]],
    ]),
  );
  for (let round = 0; round < 2000; round++) {
    const bytes = original.slice();
    bytes[random.integer(0, bytes.length - 1)] ^= random.integer(1, 255);
    expect(thrownBy(() => decodeTombstones(bytes, 'file'))).toMatchObject({ file: 'file' });
    new DataView(bytes.buffer).setUint32(bytes.length - 4, crc32c(bytes, 5, bytes.length - 4));
    const error = thrownBy(() => decodeTombstones(bytes, 'file'));
    expect(error === undefined || hasCode(error, 'CORRUPTION', 'UNSUPPORTED_FORMAT')).toBe(true);
  }
});
