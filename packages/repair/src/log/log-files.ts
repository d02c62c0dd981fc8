import { TsdbError } from '@sediment-tsdb/bytes';
import { type FileSystem, type ReadableFile, systemCode } from '@sediment-tsdb/fs';
import { type LogListing, listLog, segmentPath } from '@sediment-tsdb/wal';

/** A writer shortens its log rarely, so a second attempt nearly always finds it at rest. */
const MAX_ATTEMPTS = 20;

export interface LogFile {
  readonly file: ReadableFile;
  /** Whether it is the last segment with any bytes, the only one that a crash can tear. */
  readonly isLast: boolean;
}

/** Numbers that are missing from the segments of a log, or from the parts of a checkpoint. */
export interface LogGap {
  readonly directory: string;
  readonly first: number;
  /** The first number after the gap. */
  readonly end: number;
}

/** The files of a log in reading order, all open, so that a writer may remove them meanwhile. */
export class LogFiles {
  readonly directory: string;
  readonly listing: LogListing;
  readonly gaps: LogGap[] = [];
  readonly files: LogFile[] = [];

  static open(fs: FileSystem, directory: string): LogFiles {
    for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
      const log = new LogFiles(fs, directory);
      const isAtRest = (): boolean => sameStart(log.listing, listLog(fs, directory));
      try {
        log.openAll(fs);
        if (isAtRest()) return log;
      } catch (error) {
        log.close();
        if (systemCode(error) !== 'ENOENT' || isAtRest()) throw error;
      }
      log.close();
    }
    const reason = 'the log keeps changing while it is being opened. Try again.';
    throw new TsdbError('IO', reason, { file: directory });
  }

  private constructor(fs: FileSystem, directory: string) {
    this.directory = directory;
    this.listing = listLog(fs, directory);
  }

  get totalBytes(): number {
    return this.files.reduce((sum, { file }) => sum + file.size, 0);
  }

  close(): void {
    for (const { file } of this.files) file.close();
  }

  private openAll(fs: FileSystem): void {
    const { checkpoint, checkpointDirectory } = this.listing;
    if (checkpointDirectory !== undefined) {
      const parts = listLog(fs, checkpointDirectory).segments;
      if (parts.length === 0) this.gaps.push({ directory: checkpointDirectory, first: 0, end: 1 });
      this.openRun(fs, checkpointDirectory, parts, 0);
    }
    const firstSegment = this.files.length;
    const segments = this.listing.segments.filter((segment) => segment > (checkpoint ?? -1));
    this.openRun(
      fs,
      this.directory,
      segments,
      checkpoint === undefined ? segments[0] : checkpoint + 1,
    );
    const last = this.files.findLastIndex(({ file }) => file.size > 0);
    if (last >= firstSegment) this.files[last] = { ...this.files[last], isLast: true };
  }

  private openRun(fs: FileSystem, directory: string, numbers: number[], start: number): void {
    let first = start;
    for (const number of numbers) {
      if (number > first) this.gaps.push({ directory, first, end: number });
      this.files.push({ file: fs.open(segmentPath(directory, number)), isLast: false });
      first = number + 1;
    }
  }
}

/** A new last segment does not matter, but a listing made during a change can have holes. */
function sameStart(before: LogListing, after: LogListing): boolean {
  return (
    before.checkpoint === after.checkpoint &&
    before.segments.every((segment, i) => segment === after.segments[i])
  );
}
