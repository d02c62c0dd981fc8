/**
 * The frame around the symbol table, each postings list, each label index and the offset tables.
 *
 *   length u32 | body | crc32c u32
 *
 * The checksum covers the body alone.
 */
import { type ByteReader, type ByteWriter, crc32c, readU32, TsdbError } from '@sediment-tsdb/bytes';
import type { FileWindow } from './file-window.js';

export const LENGTH_BYTES = 4;
export const CHECKSUM_BYTES = 4;
export const MAX_SECTION_BYTES: number = 2 ** 32 - 1024;

/** Points the window at the body of the section at `offset`, once its checksum is verified. */
export function readSection(window: FileWindow, offset: number, what: string): ByteReader {
  const length = window.seek(offset, LENGTH_BYTES).u32();
  const body = window.seek(offset + LENGTH_BYTES, length + CHECKSUM_BYTES);
  checkChecksum(body, length, what);
  return body;
}

/** Verifies the `length` bytes at the cursor by the checksum after them, and ends the cursor there. */
export function checkChecksum(input: ByteReader, length: number, what: string): void {
  const end = input.offset + length;
  if (end + CHECKSUM_BYTES > input.end) throw corruption(`the ${what} is cut short`);
  if (crc32c(input.buffer, input.offset, end) !== readU32(input.buffer, end)) {
    throw corruption(`checksum mismatch in the ${what}`);
  }
  input.end = end;
}

/** Returns the offset of the body in `output`, for `endSection`. */
export function beginSection(output: ByteWriter): number {
  output.u32(0);
  return output.length;
}

export function endSection(output: ByteWriter, bodyStart: number): void {
  output.view.setUint32(bodyStart - LENGTH_BYTES, output.length - bodyStart);
  output.checksum(bodyStart);
}

export function corruption(reason: string): TsdbError {
  return new TsdbError(
    'CORRUPTION',
    `${reason}. Run \`tsdb-cli repair --dry-run\` on the data directory to see what can be kept.`,
  );
}
