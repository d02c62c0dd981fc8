/**
 * Tells the marks of an interrupted write from damage to bytes that were once whole.
 *
 * A killed process or a power cut leaves a file cut short, ending in zeros, or with sectors of
 * zeros where unsynced data never arrived. It does not leave other bytes than were written. So a
 * record that is all there and fails its checksum is damage even when it is the very last one:
 * it may be a commit that was synced.
 */
import { crc32c } from '@sediment-tsdb/bytes';
import {
  findFragment,
  fragmentEnd,
  fragmentFault,
  HEADER_BYTES,
  isZero,
  storedChecksum,
} from './fragment.js';

const SECTOR_BYTES = 512;
const MAX_USUAL_TRAILING_ZEROS = 16;
const CRC32C_POLYNOMIAL = 0x82f63b78;

/** Whether an interrupted write explains the bad fragment or padding at `at`. */
export function isTornWrite(page: Uint8Array, at: number, onlyZerosFollowPage: boolean): boolean {
  if (page[at] === 0) return hasZeroSector(page, at, at + 1);
  const fault = fragmentFault(page, at);
  if (fault === undefined) return false;
  if (at + HEADER_BYTES > page.length) return fault === 'cut';

  const end = fault === 'header' ? at + HEADER_BYTES : Math.min(fragmentEnd(page, at), page.length);
  if (hasZeroSector(page, at, end)) return true;
  if (!onlyZerosFollowPage) return false;

  let zerosFrom = page.length;
  while (page[zerosFrom - 1] === 0) zerosFrom--;
  if (fault === 'cut') return !hasWrongLength(page, at, zerosFrom);
  if (zerosFrom >= end) return false;
  // Many sound records end in zeros, as the float 1 does, so the zeros alone prove little.
  return (
    fault === 'header' ||
    !(hasWrongLength(page, at, zerosFrom) || hasWrongByte(page, at, zerosFrom))
  );
}

/** Whether a sector that overlaps `[start, end)` is all zeros, leaving aside what precedes `start`. */
function hasZeroSector(page: Uint8Array, start: number, end: number): boolean {
  for (let from = start; from < end; ) {
    const to = Math.min(from - (from % SECTOR_BYTES) + SECTOR_BYTES, page.length);
    if (isZero(page, from, to)) return true;
    from = to;
  }
  return false;
}

/** Whether the fragment really ends sooner than its header says. */
function hasWrongLength(page: Uint8Array, at: number, zerosFrom: number): boolean {
  const start = at + HEADER_BYTES;
  if (findFragment(page, start) >= 0) return true;
  // A few of the zeros that follow may belong to the payload.
  const lastEnd = Math.min(zerosFrom + MAX_USUAL_TRAILING_ZEROS, page.length);
  for (let end = Math.max(zerosFrom, start + 1); end <= lastEnd; end++) {
    if (crc32c(page, start, end) === storedChecksum(page, at)) return true;
  }
  return false;
}

/**
 * Whether changing one byte before `limit` would satisfy the checksum. A CRC is linear: run
 * backwards over zeros, the difference of two checksums shrinks to the wrong bits at their place.
 */
function hasWrongByte(page: Uint8Array, at: number, limit: number): boolean {
  const start = at + HEADER_BYTES;
  const end = fragmentEnd(page, at);
  let difference = crc32c(page, start, end) ^ storedChecksum(page, at);
  if (limit > start && [0, 8, 16, 24].some((shift) => (difference & ~(0xff << shift)) === 0)) {
    return true;
  }
  for (let place = end - 1; place >= start; place--) {
    for (let bit = 0; bit < 8; bit++) {
      difference = difference < 0 ? ((difference ^ CRC32C_POLYNOMIAL) << 1) | 1 : difference << 1;
    }
    if (place < limit && difference >>> 8 === 0) return true;
  }
  return false;
}
