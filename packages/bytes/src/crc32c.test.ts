import { expect, test } from 'vitest';
import { crc32c, encodeUtf8 } from './index.js';

function bitByBit(bytes: Uint8Array): number {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  }
  return ~crc >>> 0;
}

test('it gives the check value of the Castagnoli polynomial', () => {
  expect(crc32c(encodeUtf8('123456789'))).toBe(0xe3069283);
});

test.each([0, 1, 15, 16, 17, 511, 512, 513, 5000])('a range of %i bytes is summed', (length) => {
  const bytes = Uint8Array.from({ length: length + 6 }, (_, i) => i * 37);
  expect(crc32c(bytes, 3, 3 + length)).toBe(bitByBit(bytes.slice(3, 3 + length)));
});
