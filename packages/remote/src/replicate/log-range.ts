import { TsdbError } from '@sediment-tsdb/bytes';
import type { FileSystem, ReadableFile } from '@sediment-tsdb/fs';
import {
  type LogPosition,
  type LogRecord,
  listLog,
  SegmentReader,
  segmentPath,
} from '@sediment-tsdb/wal';

export const LOG_START: LogPosition = { segment: 0, offset: 0 };

/** Where the next record of a log will go. */
export function logEnd(fs: FileSystem, directory: string): LogPosition {
  const segment = listLog(fs, directory).segments.at(-1);
  if (segment === undefined) return LOG_START;
  return { segment, offset: segmentBytes(fs, directory, segment) };
}

export function segmentBytes(fs: FileSystem, directory: string, segment: number): number {
  return fs.stat(segmentPath(directory, segment))?.size ?? 0;
}

export function isBefore(a: LogPosition, b: LogPosition): boolean {
  return a.segment < b.segment || (a.segment === b.segment && a.offset < b.offset);
}

/** Reads the records between two positions of a log. Damage or a missing segment is `CORRUPTION`. */
export class LogRange {
  /** Just past the last record given, or at the end once there is none left. */
  position: LogPosition;
  private readonly fs: FileSystem;
  private readonly directory: string;
  private readonly end: LogPosition;
  private open: { file: ReadableFile; reader: SegmentReader } | undefined;

  constructor(fs: FileSystem, directory: string, start: LogPosition, end: LogPosition) {
    this.fs = fs;
    this.directory = directory;
    this.position = start;
    this.end = end;
  }

  /** The record is valid until the next call. */
  next(): LogRecord | undefined {
    const { end } = this;
    while (isBefore(this.position, end)) {
      const { segment } = this.position;
      const reader = this.reader();
      const record = reader.next();
      if (record !== undefined && (segment < end.segment || record.end <= end.offset)) {
        this.position = { segment, offset: record.end };
        return record;
      }
      const { damage } = reader;
      if (damage !== undefined) throw new TsdbError('CORRUPTION', damage.reason, damage);
      this.close();
      this.position = segment < end.segment ? { segment: segment + 1, offset: 0 } : end;
    }
    return undefined;
  }

  close(): void {
    this.open?.file.close();
    this.open = undefined;
  }

  private reader(): SegmentReader {
    if (this.open === undefined) {
      const { segment, offset } = this.position;
      const path = segmentPath(this.directory, segment);
      if (this.fs.stat(path) === undefined) {
        throw new TsdbError('CORRUPTION', 'the segment is gone', { file: path });
      }
      const file = this.fs.open(path);
      this.open = { file, reader: new SegmentReader(file, { offset }) };
    }
    return this.open.reader;
  }
}
