import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compareUtf8, decodeUtf8, encodeUtf8, encodeUtf8Into } from './index.js';

const QUICK = { seed: 1, numRuns: 500 };
const text = fc.string({ unit: fc.constantFrom('a', 'é', '\ud7ff', '\ue000', '\ufeff', '😀') });

test('strings are ordered by their UTF-8 bytes', () => {
  const property = fc.property(text, text, (a, b) => {
    expect(Math.sign(compareUtf8(a, b))).toBe(Buffer.compare(encodeUtf8(a), encodeUtf8(b)));
  });
  fc.assert(property, QUICK);
});

test('text comes back whole, a leading byte order mark included', () => {
  const property = fc.property(text, (value) => {
    const target = new Uint8Array(2 + 3 * value.length);
    expect(decodeUtf8(target, 2, encodeUtf8Into(value, target, 2))).toBe(value);
  });
  fc.assert(property, QUICK);
});
