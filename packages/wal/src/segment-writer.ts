import type { FileSystem, WritableFile } from '@sediment-tsdb/fs';

const REWRITE_STEP_BYTES = 1024 * 1024;

/** A segment that is being written, and how much of it counts and is durable. */
export class SegmentWriter {
  readonly number: number;
  readonly file: WritableFile;
  /** The bytes of the appends that succeeded. The file is longer only after one that failed. */
  size = 0;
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

  /**
   * After a failed fsync the system may consider pages clean that never reached the disk. Writing
   * them again is the only way to make the next fsync mean something.
   */
  rewriteUnsynced(): void {
    const source = this.fs.open(this.file.path);
    try {
      for (let offset = this.durableBytes; offset < this.size; offset += REWRITE_STEP_BYTES) {
        const length = Math.min(REWRITE_STEP_BYTES, this.size - offset);
        this.file.writeAt(offset, source.read(offset, length));
      }
    } finally {
      source.close();
    }
  }
}
