import { join } from 'node:path';
import {
  type BlockMeta,
  decodeTombstones,
  encodeTombstones,
  type Tombstones,
} from '@sediment-tsdb/block';
import { hasCode } from '@sediment-tsdb/bytes';
import { type FileSystem, readFile } from '@sediment-tsdb/fs';
import { count, type Finding, isFutureVersion, reasonOf } from '../findings.js';

export const TOMBSTONES_FILE = 'tombstones';
const HEADER_BYTES = 5;
const VERSION = 1;

/** A block's tombstones, as far as they can be trusted. */
export interface StoredTombstones {
  readonly tombstones: Tombstones;
  readonly damage: Finding[];
  /** Whether some may be gone. */
  readonly isLossy: boolean;
}

export function readStoredTombstones(
  fs: FileSystem,
  folder: string,
  meta: BlockMeta | undefined,
): StoredTombstones {
  const file = join(folder, TOMBSTONES_FILE);
  if (fs.stat(file) === undefined) {
    const stated = meta?.stats.numTombstones ?? 0;
    const message = `the file is missing, and meta.json counts ${count(stated, 'tombstone')}`;
    const isLossy = stated > 0;
    return { tombstones: new Map(), damage: isLossy ? [{ file, message }] : [], isLossy };
  }
  const bytes = readFile(fs, file);
  try {
    return { tombstones: decodeTombstones(bytes, file), damage: [], isLossy: false };
  } catch (error) {
    if (hasCode(error, 'UNSUPPORTED_FORMAT') && isFutureVersion(bytes[4], VERSION)) throw error;
    const offset = hasCode(error, 'CORRUPTION') ? error.offset : 0;
    const damage = [{ file, offset, message: reasonOf(error) }];
    const tombstones = decodeEntries(bytes, file);
    return { tombstones: tombstones ?? new Map(), damage, isLossy: tombstones === undefined };
  }
}

/** Takes out the tombstones of series that the index does not have. */
export function withoutStrays(
  stored: StoredTombstones,
  folder: string,
  hasSeries: (id: number) => boolean,
): StoredTombstones {
  const strays = [...stored.tombstones.keys()].filter((id) => !hasSeries(id));
  if (strays.length === 0) return stored;
  const file = join(folder, TOMBSTONES_FILE);
  return {
    tombstones: new Map([...stored.tombstones].filter(([id]) => hasSeries(id))),
    damage: strays.map((id) => ({ file, message: `series ${id} is not in the index` })),
    isLossy: true,
  };
}

/**
 * The checksum covers the entries alone, so they outlive a damaged header. If it fails, none is
 * kept: a wrong one would hide good samples, and compaction would then destroy them.
 */
function decodeEntries(bytes: Uint8Array, file: string): Tombstones | undefined {
  const header = encodeTombstones(new Map()).subarray(0, HEADER_BYTES);
  try {
    return decodeTombstones(Buffer.concat([header, bytes.subarray(HEADER_BYTES)]), file);
  } catch (error) {
    if (!hasCode(error, 'CORRUPTION')) throw error;
    return undefined;
  }
}
