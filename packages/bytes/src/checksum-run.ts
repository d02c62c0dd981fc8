import { readU32 } from './byte-reader.js';
import { crc32c } from './crc32c.js';

const POLYNOMIAL = 0x82f63b78;
const TABLE_SIZE = 4 * 256;
const POWERS = 15;
const CHECKSUM_BYTES = 4;

let zeroTables: Int32Array | undefined;

/**
 * Checks many checksummed records with one checksum. The native CRC is several times faster than the
 * portable one, but only on long input. A CRC is linear, so the checksum that a run of records must
 * have follows from their lengths and stored checksums, with no look at their data.
 */
export class ChecksumRun {
  /** The end of the records added so far. */
  end: number;
  private readonly bytes: Uint8Array;
  private readonly start: number;
  private readonly tables: Int32Array;
  private state = -1;

  constructor(bytes: Uint8Array, start: number) {
    zeroTables ??= buildZeroTables();
    this.tables = zeroTables;
    this.bytes = bytes;
    this.start = start;
    this.end = start;
  }

  /** Adds the next record: bytes that nothing covers, a body below 32 KiB, and its big-endian CRC-32C. */
  add(bodyStart: number, bodyEnd: number): void {
    const { bytes, tables } = this;
    let { state } = this;
    for (let at = this.end; at < bodyStart; at++) state = feedZeros(tables, 0, state ^ bytes[at]);
    state = ~state;
    for (let power = 0, rest = bodyEnd - bodyStart; rest > 0; power++, rest >>= 1) {
      if (rest & 1) state = feedZeros(tables, power, state);
    }
    state = ~state ^ readU32(bytes, bodyEnd);
    this.end = bodyEnd + CHECKSUM_BYTES;
    for (let at = bodyEnd; at < this.end; at++) state = feedZeros(tables, 0, state ^ bytes[at]);
    this.state = state;
  }

  /** Whether every record has the checksum that it states. */
  isSound(): boolean {
    return crc32c(this.bytes, this.start, this.end) === ~this.state >>> 0;
  }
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
