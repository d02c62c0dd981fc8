import { ByteWriter } from '@sediment-tsdb/bytes';
import { seededRandom } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { verifyRecords } from './verify-records.js';

const random = seededRandom(4);

function records(lengths: readonly number[]): Uint8Array {
  const writer = new ByteWriter();
  for (const length of lengths) {
    writer.uvarint(length);
    const start = writer.length;
    writer.bytes(random.bytes(1 + length));
    writer.checksum(start);
  }
  return writer.written();
}

test('whole records pass, up to one that is cut or very long', () => {
  const lengths = [0, 1, 127, 128, 300, 16_383];
  const { length } = records(lengths);
  expect(verifyRecords(records(lengths))).toBe(length);
  expect(verifyRecords(records([...lengths, 50]).subarray(0, -1))).toBe(length);
  expect(verifyRecords(records([...lengths, 16_384, 5]))).toBe(length);
});

test('a changed byte never passes', () => {
  const original = records([3, 200, 0, 90, 1000, 17]);
  for (let at = 0; at < original.length; at++) {
    const bytes = original.with(at, original[at] ^ random.integer(1, 255));
    expect(verifyRecords(bytes)).toBeLessThanOrEqual(at);
  }
});
