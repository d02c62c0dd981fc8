import { AGGREGATES } from '@sediment-tsdb/chunkenc';
import { type Options, openWith, type Row } from '@sediment-tsdb/db';
import { diskFileSystem, type FileSystem } from '@sediment-tsdb/fs';
import { formatLabels } from '@sediment-tsdb/labels';

export const HOUR = 3_600_000;

/** The samples of each series as `time=value`, and those of downsampled blocks by aggregate. */
export type Contents = Record<string, string[]>;

export async function contentsOf(
  directory: string,
  fs: FileSystem = diskFileSystem,
  options: Options = { readOnly: true },
): Promise<Contents> {
  const db = await openWith(directory, { autoCompact: false, ...options }, { environment: { fs } });
  try {
    const steps = new Set(db.stats().blocks.map(({ resolution }) => resolution));
    steps.delete(0);
    const views = [...steps].flatMap((resolution) =>
      AGGREGATES.map((aggregate) => ({ resolution, aggregate })),
    );
    const contents: Contents = {};
    for (const view of [{}, ...views]) {
      for (const series of db.select('{}', view)) {
        const { timestamps, values, histograms } = series.samples();
        contents[formatLabels(series.labelList) + Object.values(view).join(' ')] = Array.from(
          values,
          (value, i) => `${timestamps[i]}=${histograms?.[i] ? `h${histograms[i].count}` : value}`,
        );
      }
    }
    return contents;
  } finally {
    await db.close();
  }
}

export interface Filling {
  readonly fs?: FileSystem;
  readonly inBlocks: readonly Row[];
  readonly deleted?: readonly { selector: string; minTime?: number; maxTime?: number }[];
  readonly inLog?: readonly Row[];
}

/** Makes a directory with blocks, then tombstones, then samples that only the log has. */
export async function fill(directory: string, filling: Filling): Promise<void> {
  const { fs = diskFileSystem, inBlocks, deleted = [], inLog = [] } = filling;
  // With names of its own, the database starts no worker thread.
  let blocks = 0;
  const newUlid = (): string => `01${String(++blocks).padStart(24, '0')}`;
  const db = await openWith(directory, { autoCompact: false }, { environment: { fs, newUlid } });
  try {
    db.insert(inBlocks);
    await db.flush();
    for (const { selector, ...range } of deleted) await db.delete(selector, range);
    db.insert(inLog);
  } finally {
    await db.close();
  }
}

/** A sample each hour from `first` to `last`, whose value is `base` plus the hour. */
export function hourly(
  labels: Record<string, string>,
  first: number,
  last: number,
  base = 0,
): Row[] {
  return Array.from({ length: last - first + 1 }, (_, i) => ({
    labels,
    timestamp: (first + i) * HOUR,
    value: base + first + i,
  }));
}

export function byTime(...lists: Row[][]): Row[] {
  return lists.flat().sort((a, b) => Number(a.timestamp) - Number(b.timestamp));
}
