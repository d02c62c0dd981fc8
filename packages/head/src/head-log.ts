import { join } from 'node:path';
import type { TsdbError } from '@sediment-tsdb/bytes';
import type { FileSystem } from '@sediment-tsdb/fs';
import { type Compression, LogWriter, listLog, removeSegments } from '@sediment-tsdb/wal';

/** The folder of the main log: series, in-order samples, tombstones, exemplars and metadata. */
export const MAIN_LOG = 'wal';
/** The folder of the log of late samples. */
export const LATE_LOG = 'wbl';

export interface LogOptions {
  readonly compression: Compression;
  /** Whether each commit is synced before it returns. */
  readonly syncOnCommit: boolean;
  readonly segmentBytes?: number;
}

/** The writing side of the two logs. */
export class HeadLog {
  private readonly fs: FileSystem;
  private readonly mainDirectory: string;
  private readonly lateDirectory: string;
  private readonly options: LogOptions;
  private readonly main: LogWriter;
  /** Made on first use: Prometheus turns late samples on when it finds this log. */
  private late: LogWriter | undefined;
  /** The last segment of a failed late log that has been closed and is yet to be removed. */
  private abandonedLate: number | undefined;
  private failure: TsdbError | undefined;

  constructor(fs: FileSystem, directory: string, options: LogOptions) {
    this.fs = fs;
    this.mainDirectory = join(directory, MAIN_LOG);
    this.lateDirectory = join(directory, LATE_LOG);
    this.options = options;
    this.main = new LogWriter(fs, this.mainDirectory, options);
    try {
      // Opening a writer syncs what a killed process left.
      if (listLog(fs, this.lateDirectory).segments.length > 0) this.lateWriter();
      else if (fs.stat(this.lateDirectory) !== undefined) fs.syncDirectory(this.lateDirectory);
    } catch (error) {
      closeFailed(this.main);
      throw error;
    }
  }

  /**
   * Set once an fsync of either log has failed. The kernel may have dropped the pages, so nothing
   * is written until the head is safe in blocks and the logs start afresh.
   */
  get syncFailure(): TsdbError | undefined {
    this.failure ??= this.main.syncFailure ?? this.late?.syncFailure;
    return this.failure;
  }

  append(records: readonly Uint8Array[]): void {
    this.checkHealth();
    if (records.length > 0) this.main.append(records, { sync: this.options.syncOnCommit });
  }

  /** Logs late samples, and the records that go with them in the main log, or throws and logs none. */
  appendLate(samples: readonly Uint8Array[], annotations: readonly Uint8Array[]): void {
    this.append(annotations);
    try {
      this.lateWriter().append(samples, { sync: this.options.syncOnCommit });
    } catch (error) {
      if (annotations.length > 0) this.main.retract();
      throw error;
    }
  }

  async sync(): Promise<void> {
    this.checkHealth();
    const results = await Promise.allSettled([this.main.sync(), this.late?.sync()]);
    for (const result of results) if (result.status === 'rejected') throw result.reason;
  }

  /** Ends the main log's segment and returns its number. A failed log takes no more as it is. */
  cutMain(): number {
    if (this.syncFailure === undefined) return this.main.rotate();
    // The other log may be sound, and then its commits must be durable before blocks split them.
    for (const log of [this.main, this.late]) {
      if (log !== undefined && log.syncFailure === undefined) log.append([], { sync: true });
    }
    return this.main.position.segment;
  }

  /** Like `cutMain`. There is no number if no sample was ever late. */
  cutLate(): number | undefined {
    if (this.syncFailure === undefined) return this.late?.rotate();
    return this.late?.position.segment ?? this.abandonedLate;
  }

  /** Removes late segments whose samples are in blocks. */
  async truncateLate(through: number): Promise<void> {
    if (this.late?.position.segment === through) {
      // The segment may be torn, so it must be gone before another follows it.
      closeFailed(this.late);
      this.late = undefined;
      this.abandonedLate = through;
    }
    await removeSegments(this.fs, this.lateDirectory, through);
    this.abandonedLate = undefined;
  }

  /** Takes writes again, once a checkpoint covers the failed segment and the late log is gone. */
  recover(): void {
    this.main.restart();
    this.failure = undefined;
  }

  close(): void {
    try {
      this.main.close();
    } finally {
      this.late?.close();
    }
  }

  private lateWriter(): LogWriter {
    this.late ??= new LogWriter(this.fs, this.lateDirectory, this.options);
    return this.late;
  }

  private checkHealth(): void {
    if (this.syncFailure !== undefined) throw this.syncFailure;
  }
}

function closeFailed(writer: LogWriter): void {
  try {
    writer.close();
  } catch {
    // The failure that led here is the one to report, and the file is closed all the same.
  }
}
