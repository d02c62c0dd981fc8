import { join } from 'node:path';
import type { FileSystem } from '@sediment-tsdb/fs';
import { LATE_LOG, MAIN_LOG } from '@sediment-tsdb/head';
import { type LogPosition, listLog } from '@sediment-tsdb/wal';
import { LogRange, logEnd, segmentBytes } from './log-range.js';
import { SeriesCatalog } from './series-catalog.js';

export const LOG_NAMES = ['main', 'late'] as const;
export type LogName = (typeof LOG_NAMES)[number];

/** A place in each of the two logs. */
export type Positions = Readonly<Record<LogName, LogPosition>>;

/** The two logs of a database that this process is writing. */
export class Logs {
  readonly catalog: SeriesCatalog;
  readonly directories: Readonly<Record<LogName, string>>;
  private readonly fs: FileSystem;

  constructor(fs: FileSystem, directory: string) {
    this.fs = fs;
    this.directories = { main: join(directory, MAIN_LOG), late: join(directory, LATE_LOG) };
    this.catalog = new SeriesCatalog(fs, this.directories.main);
  }

  /** Commits run on this thread, so the result lies between two of them. */
  ends(): Positions {
    const { fs, directories } = this;
    return { main: logEnd(fs, directories.main), late: logEnd(fs, directories.late) };
  }

  range(log: LogName, from: Positions, until: Positions): LogRange {
    return new LogRange(this.fs, this.directories[log], from[log], until[log]);
  }

  /** The last segment of the main log that a checkpoint stands in for. */
  checkpoint(): number {
    return listLog(this.fs, this.directories.main).checkpoint ?? -1;
  }

  /** The nearest positions that still exist, if power loss has cut the tail off a segment. */
  clamp(positions: Positions): Positions {
    const clampOne = (log: LogName): LogPosition => {
      const { segment, offset } = positions[log];
      const size = segmentBytes(this.fs, this.directories[log], segment);
      return { segment, offset: Math.min(offset, size) };
    };
    return { main: clampOne('main'), late: clampOne('late') };
  }

  bytesAfter(positions: Positions): number {
    let total = 0;
    for (const log of LOG_NAMES) {
      const { segment: first, offset } = positions[log];
      for (const segment of listLog(this.fs, this.directories[log]).segments) {
        const size = segment < first ? 0 : segmentBytes(this.fs, this.directories[log], segment);
        total += segment === first ? Math.max(0, size - offset) : size;
      }
    }
    return total;
  }
}
