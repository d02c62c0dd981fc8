import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BitReader, BitWriter, ByteWriter } from './index.js';

const QUICK = { seed: 1, numRuns: 300 };

test('bits are packed from the top, and the last byte is padded with zeros', () => {
  const writer = new BitWriter();
  writer.bits(0b101, 3);
  writer.wide(-2, 36);
  expect([...writer.toBytes()]).toEqual([0xbf, 0xff, 0xff, 0xff, 0xfc]);
  writer.clear();
  expect(writer.byteLength).toBe(0);
});

test('fields of any width come back at any alignment', () => {
  const field = fc.tuple(fc.integer(), fc.integer({ min: 1, max: 32 }));
  const property = fc.property(fc.array(field, { maxLength: 600, size: 'max' }), (fields) => {
    const values = fields.map(([bits, count]) => bits >>> (32 - count));
    const writer = new BitWriter();
    for (const [i, value] of values.entries()) writer.bits(value, fields[i][1]);
    const reader = new BitReader().load(writer.toBytes());
    expect(fields.map(([, count]) => reader.bits(count))).toEqual(values);
    expect(reader.remaining).toBeLessThan(8);
  });
  fc.assert(property, { ...QUICK, numRuns: 50 });
});

test('varints have the same bytes as in a byte stream, and come back exactly', () => {
  const property = fc.property(fc.oneof(fc.maxSafeInteger(), fc.integer()), (value) => {
    const bits = new BitWriter();
    const bytes = new ByteWriter();
    for (const writer of [bits, bytes]) {
      writer.varint(value);
      writer.uvarint(Math.abs(value));
    }
    expect(bits.toBytes()).toEqual(bytes.written());
    const reader = new BitReader().load(bits.toBytes());
    expect([reader.varint(), reader.uvarint()]).toEqual([value, Math.abs(value)]);
  });
  fc.assert(property, QUICK);
});

test('a run of ones takes its closing zero, unless it reaches the limit', () => {
  const reader = new BitReader().load(Uint8Array.of(0b110_0_1111));
  expect([reader.ones(3), reader.ones(3), reader.ones(3), reader.remaining]).toEqual([2, 0, 3, 1]);
});

test('a reused reader never gives bits of the stream before', () => {
  const reader = new BitReader().load(new Uint8Array(20).fill(0xff));
  expect(() => reader.uvarint()).toThrow(/longer than 64 bits/);
  const corruption = expect.objectContaining({ code: 'CORRUPTION' });
  expect(() => reader.load(Uint8Array.of(0xff)).bits(9)).toThrow(corruption);
  expect(() => reader.load(Uint8Array.of(0xff)).ones(9)).toThrow(corruption);
});
