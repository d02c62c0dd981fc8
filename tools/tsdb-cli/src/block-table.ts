import type { BlockMeta } from '@sediment-tsdb/block';
import { formatTable } from './table.js';
import { formatDuration, formatTime } from './units.js';

export interface ListedBlock {
  readonly meta: BlockMeta;
  /** Unknown in a dry run. */
  readonly bytes: number | undefined;
}

export interface BlockTableStyle {
  readonly humanReadable?: boolean;
  /** Default: shown. */
  readonly header?: boolean;
  /** 1000 in a directory of microseconds or nanoseconds. */
  readonly unitsPerMs?: number;
}

// biome-ignore format: one line reads like the table
const HEADER = ['BLOCK ULID', 'MIN TIME', 'MAX TIME', 'DURATION', 'NUM SAMPLES', 'NUM CHUNKS', 'NUM SERIES', 'SIZE'];
const SIZE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

/** The lines of the table that promtool prints, to the space. */
export function formatBlockTable(
  blocks: readonly ListedBlock[],
  { humanReadable = false, header = true, unitsPerMs = 1 }: BlockTableStyle,
): string[] {
  const time = (stored: number): string | number =>
    humanReadable ? wholeSeconds(stored / unitsPerMs) : stored;
  const rows = blocks.map(({ meta: { ulid, minTime, maxTime, stats }, bytes }) => [
    ulid,
    time(minTime),
    time(maxTime),
    formatDuration((maxTime - minTime) / unitsPerMs),
    stats.numSamples ?? 0,
    stats.numChunks ?? 0,
    stats.numSeries ?? 0,
    humanReadable && bytes !== undefined ? exactSize(bytes) : (bytes ?? '-'),
  ]);
  return formatTable(rows, { header: header ? HEADER : undefined, right: [], minWidth: 13 });
}

function wholeSeconds(milliseconds: number): string {
  return formatTime(Math.trunc(milliseconds / 1000) * 1000)
    .replace('T', ' ')
    .replace('Z', ' +0000 UTC');
}

/** `1MiB728KiB545B`. */
function exactSize(bytes: number): string {
  const parts = SIZE_UNITS.map((unit, power) => {
    const count = Math.floor(bytes / 1024 ** power) % 1024;
    return count === 0 ? '' : `${count}${unit}`;
  });
  return parts.reverse().join('') || '0B';
}
