import { crc32c, TsdbError } from '@sediment-tsdb/bytes';
import { type FileSystem, replaceFile, systemCode } from '@sediment-tsdb/fs';
import { isZero } from './fragment.js';
import { closeFiles, measureLog, openSnapshot, repairAdvice } from './log-snapshot.js';
import { checkRecordType } from './record-type.js';
import { type LogRecord, SegmentReader } from './segment-reader.js';
import { syncInherited } from './segment-writer.js';

/** The end of a log, where a write was interrupted or is still going on. */
export interface TornTail {
  readonly file: string;
  /** Where the whole records end. */
  readonly offset: number;
  /** The number of bytes from there on. */
  readonly length: number;
  readonly reason: string;
}

export interface LogReaderOptions {
  /** The last segment to read. All of them by default. */
  readonly through?: number;
}

/**
 * The records of the newest checkpoint and then of the later segments, as they are when iteration
 * begins. It writes nothing, and may run beside a writer.
 *
 * Damage and missing segments are `CORRUPTION`, and an unknown record is `UNSUPPORTED_FORMAT`.
 */
export class LogReader implements Iterable<LogRecord> {
  /** The stored size of all there is to read. */
  totalBytes: number;
  bytesRead = 0;
  /** Set once iteration has ended at a torn tail. */
  tornTail: TornTail | undefined = undefined;

  private readonly fs: FileSystem;
  private readonly directory: string;
  private readonly through: number;
  private mended: TornTail | undefined = undefined;

  constructor(fs: FileSystem, directory: string, { through = Infinity }: LogReaderOptions = {}) {
    this.fs = fs;
    this.directory = directory;
    this.through = through;
    this.totalBytes = measureLog(fs, directory, through);
  }

  *[Symbol.iterator](): Generator<LogRecord, void, void> {
    const { segments, files } = openSnapshot(this.fs, this.directory, this.through);
    try {
      this.totalBytes = files.reduce((total, { file }) => total + file.size, 0);
      this.bytesRead = 0;
      this.tornTail = undefined;
      // Empty segments do not count: Prometheus starts one before it has looked at the tail.
      const last = segments.some((segment) => segment > this.through) ? undefined : files.at(-1);
      for (const { file, segment } of files) {
        const bytesBefore = this.bytesRead;
        const isLast = segment !== undefined && file === last?.file;
        const reader = new SegmentReader(file, { isLast });
        for (let record = reader.next(); record !== undefined; record = reader.next()) {
          checkRecordType(record.type, record.file, record.offset);
          this.bytesRead = bytesBefore + record.end;
          yield record;
        }
        this.bytesRead = bytesBefore + file.size;
        if (reader.damage === undefined) continue;
        const { offset, reason, isTorn } = reader.damage;
        if (!isTorn) {
          const later = segments.filter((other) => other > (segment ?? -1));
          const advice = repairAdvice(this.directory, later);
          throw new TsdbError('CORRUPTION', `${reason}. ${advice}`, { file: file.path, offset });
        }
        this.tornTail = { file: file.path, offset, length: file.size - offset, reason };
      }
    } finally {
      closeFiles(files);
    }
  }

  /**
   * Durably cuts off the torn tail, if there is one. Call it before starting a `LogWriter`, and
   * never beside one. Bytes other than zeros are first saved as `SEGMENT.torn-OFFSET-CHECKSUM`,
   * if there is room. If not, `onNoRoom` is told.
   */
  mendTail(onNoRoom?: () => void): void {
    // A writer may by now be reusing a segment that the first call emptied.
    if (this.tornTail === undefined || this.tornTail === this.mended) return;
    const { file: path, offset, length } = this.tornTail;
    const source = this.fs.open(path);
    try {
      const tail = source.read(offset, length);
      if (!isZero(tail)) {
        replaceFile(this.fs, `${path}.torn-${offset}-${crc32c(tail).toString(16)}`, tail);
      }
    } catch (error) {
      // A full disk is what tears most tails, and must not stop the open that could free it.
      if (!['ENOSPC', 'EDQUOT'].includes(systemCode(error) ?? '')) throw error;
      onNoRoom?.();
    } finally {
      source.close();
    }
    const file = this.fs.append(path);
    try {
      file.truncate(offset);
      syncInherited(this.fs, file);
    } finally {
      file.close();
    }
    this.mended = this.tornTail;
  }
}
