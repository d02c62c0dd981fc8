import { ChecksumRun } from '@sediment-tsdb/bytes';
import { CHECKSUM_BYTES } from './chunk-segment.js';

/**
 * The end of the whole chunk records that `bytes` starts with, or 0 if any of them is damaged. It
 * stops at one whose length takes more than two bytes.
 */
export function verifyRecords(bytes: Uint8Array): number {
  const run = new ChecksumRun(bytes, 0);
  while (run.end + 2 <= bytes.length) {
    const first = bytes[run.end];
    const second = first < 0x80 ? 0 : bytes[run.end + 1];
    const bodyStart = run.end + (first < 0x80 ? 1 : 2);
    const bodyEnd = bodyStart + 1 + ((first & 0x7f) | (second << 7));
    if (second >= 0x80 || bodyEnd + CHECKSUM_BYTES > bytes.length) break;
    run.add(bodyStart, bodyEnd);
  }
  return run.isSound() ? run.end : 0;
}
