import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ByteReader, ByteWriter, crc32c, hasCode } from './index.js';

const QUICK = { seed: 1, numRuns: 500 };

test.each([
  [0, '00'],
  [-1, '01'],
  [64, '8001'],
  [2 ** 31, '8080808010'],
  [Infinity, 'feffffffffffffffff01'],
  [-Infinity, 'ffffffffffffffffff01'],
])('the varint of %d is %s, as in Go', (value, hex) => {
  const writer = new ByteWriter();
  writer.varint(value);
  expect(Buffer.from(writer.written()).toString('hex')).toBe(hex);
  expect(new ByteReader(writer.written()).varint()).toBe(value);
});

test('every kind of field comes back as it was written', () => {
  const signed = fc.oneof(fc.integer(), fc.maxSafeInteger(), fc.constantFrom(Infinity, -Infinity));
  const text = fc.string({ unit: 'binary', maxLength: 100, size: 'max' });
  const property = fc.property(signed, fc.maxSafeNat(), fc.double(), text, (i, u, f, s) => {
    const writer = new ByteWriter(1);
    writer.varint(i);
    writer.i64(i);
    writer.uvarint(u);
    writer.u64(u);
    writer.f64(f);
    writer.string(s);
    writer.checksum(0);
    const r = new ByteReader(writer.written());
    const fields = [r.varint(), r.i64(), r.uvarint(), r.u64(), r.f64(), r.string()];
    expect(fields).toEqual([i, i, u, u, f, s]);
    expect(crc32c(r.buffer, 0, r.offset)).toBe(r.u32());
    expect(r.remaining).toBe(0);
  });
  fc.assert(property, QUICK);
});

test('a count that the rest of the data cannot hold is corrupt', () => {
  expect(new ByteReader(Uint8Array.of(2, 0, 0)).count()).toBe(2);
  expect(() => new ByteReader(Uint8Array.of(2, 0, 0)).count(2)).toThrow(/ends in the middle/);
});

test('any bytes give values or CORRUPTION, and the cursor stays within its end', () => {
  const field = fc.constantFrom('u8', 'u32', 'i64', 'f64', 'uvarint', 'varint', 'count', 'string');
  const property = fc.property(fc.uint8Array({ maxLength: 24 }), field, (bytes, name) => {
    const reader = new ByteReader(bytes, 0, 16);
    let failure: unknown;
    try {
      for (let reads = 0; reads <= 16; reads++) reader[name]();
    } catch (error) {
      failure = error;
    }
    return hasCode(failure, 'CORRUPTION') && reader.remaining >= 0;
  });
  fc.assert(property, QUICK);
});
