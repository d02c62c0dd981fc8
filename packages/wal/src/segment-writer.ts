import type { FileSystem, WritableFile } from '@sediment-tsdb/fs';

const REWRITE_STEP_BYTES = 1024 * 1024;

/** A segment that is being written, and how much of it counts and is durable. */
export class SegmentWriter {
  readonly number: number;
  readonly file: WritableFile;
  /** The bytes of the appends that succeeded. The file is longer only after one that failed. */
  size = 0;
  /** Where the last of them begins. */
  lastAppendOffset = 0;
  /** The bytes that a sync has begun for. */
  requestedBytes = 0;
  /** The bytes known to be durable. */
  durableBytes = 0;

  private readonly fs: FileSystem;

  constructor(fs: FileSystem, path: string, number: number) {
    this.fs = fs;
    this.number = number;
    this.file = fs.create(path);
  }

  get hasFailedAppend(): boolean {
    return this.file.size > this.size;
  }

  rewriteUnsynced(): void {
    rewrite(this.fs, this.file, this.durableBytes, this.size);
  }
}

/** Syncs a segment that another process wrote. After a failure, the next attempt can be trusted. */
export function syncInherited(fs: FileSystem, file: WritableFile): void {
  try {
    file.sync();
  } catch (error) {
    rewrite(fs, file, 0, file.size);
    throw error;
  }
}

/**
 * After a failed fsync the system may consider pages clean that never reached the disk. Writing
 * them again is the only way to make the next fsync mean something, in this process or a later one.
 */
function rewrite(fs: FileSystem, file: WritableFile, start: number, end: number): void {
  try {
    const source = fs.open(file.path);
    try {
      for (let offset = start; offset < end; offset += REWRITE_STEP_BYTES) {
        file.writeAt(offset, source.read(offset, Math.min(REWRITE_STEP_BYTES, end - offset)));
      }
    } finally {
      source.close();
    }
  } catch {
    // The failed fsync is the one to report.
  }
}
