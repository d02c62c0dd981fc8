/**
 * Checks many chunk records with one checksum. The native CRC is several times faster than the
 * portable one, but only on long input. A CRC is linear, so the checksum that a run of records must
 * have follows from their lengths and stored checksums, with no look at their data.
 */
import { crc32c, readU32 } from '@sediment-tsdb/bytes';
import { CHECKSUM_BYTES } from './chunk-segment.js';

const POLYNOMIAL = 0x82f63b78;
const TABLE_SIZE = 4 * 256;
/** Lengths of up to two bytes are handled, and the encoding adds one to them. */
const POWERS = 15;

let zeroTables: Int32Array | undefined;

/** The end of the whole records that `bytes` starts with, or 0 if any of them is damaged. */
export function verifyRecords(bytes: Uint8Array): number {
  zeroTables ??= buildZeroTables();
  const tables = zeroTables;
  let state = -1;
  let end = 0;
  while (end + 2 <= bytes.length) {
    const first = bytes[end];
    const second = first < 0x80 ? 0 : bytes[end + 1];
    const size = 1 + ((first & 0x7f) | (second << 7));
    const checksumAt = end + (first < 0x80 ? 1 : 2) + size;
    if (second >= 0x80 || checksumAt + CHECKSUM_BYTES > bytes.length) break;

    state = feedZeros(tables, 0, state ^ first);
    if (first >= 0x80) state = feedZeros(tables, 0, state ^ second);
    state = ~state;
    for (let power = 0, rest = size; rest > 0; power++, rest >>= 1) {
      if (rest & 1) state = feedZeros(tables, power, state);
    }
    state = ~state ^ readU32(bytes, checksumAt);
    end = checksumAt + CHECKSUM_BYTES;
    for (let at = checksumAt; at < end; at++) state = feedZeros(tables, 0, state ^ bytes[at]);
  }
  return crc32c(bytes, 0, end) === ~state >>> 0 ? end : 0;
}

/** The state of the CRC after `2 ** power` zero bytes. */
function feedZeros(tables: Int32Array, power: number, state: number): number {
  const at = power * TABLE_SIZE;
  const low = tables[at + (state & 0xff)] ^ tables[at + 256 + ((state >>> 8) & 0xff)];
  return low ^ tables[at + 512 + ((state >>> 16) & 0xff)] ^ tables[at + 768 + (state >>> 24)];
}

/** For each power, what becomes of each value of each of the four bytes of a state. */
function buildZeroTables(): Int32Array {
  const tables = new Int32Array(POWERS * TABLE_SIZE);
  for (let i = 0; i < TABLE_SIZE; i++) {
    let state = (i & 0xff) << (8 * (i >> 8));
    for (let bit = 0; bit < 8; bit++) state = (state >>> 1) ^ (state & 1 ? POLYNOMIAL : 0);
    tables[i] = state;
  }
  for (let i = TABLE_SIZE; i < tables.length; i++) {
    tables[i] = feedZeros(tables, Math.floor(i / TABLE_SIZE) - 1, tables[i - TABLE_SIZE]);
  }
  return tables;
}
