import { ByteWriter } from '@sediment-tsdb/bytes';
import type { FileSystem, WritableFile } from '@sediment-tsdb/fs';

const WRITE_BACK_BYTES = 4 * 1024 * 1024;

/** How much of the machine one file may take while it is written. */
export interface Buffering {
  readonly bufferBytes: number;
  /** If false, the file is opened for each write, so that hundreds can be written side by side. */
  readonly keepOpen: boolean;
}

/** A new file that is written in large pieces, and created by the first of them. */
export class BufferedFile {
  /** Append here, and `flush` when `isFull`. */
  readonly pending: ByteWriter = new ByteWriter();
  readonly path: string;
  private readonly fs: FileSystem;
  private readonly buffering: Buffering;
  private file: WritableFile | undefined = undefined;
  private flushedBytes = 0;
  private writtenBackBytes = 0;

  constructor(fs: FileSystem, path: string, buffering: Buffering) {
    this.fs = fs;
    this.path = path;
    this.buffering = buffering;
  }

  get size(): number {
    return this.flushedBytes + this.pending.length;
  }

  get isFull(): boolean {
    return this.pending.length >= this.buffering.bufferBytes;
  }

  flush(): void {
    this.writePending();
    if (!this.buffering.keepOpen) this.close();
  }

  /** Like `flush`, for a file that will be synced: the disk works on it while more is made. */
  flushToDisk(): void {
    this.flush();
    if (this.flushedBytes - this.writtenBackBytes < WRITE_BACK_BYTES) return;
    this.writtenBackBytes = this.flushedBytes;
    this.file?.writeBack?.();
  }

  /** Makes the content durable and closes the file. */
  finish(): void {
    this.writePending().sync();
    this.close();
  }

  close(): void {
    const { file } = this;
    this.file = undefined;
    file?.close();
  }

  private writePending(): WritableFile {
    this.file ??= this.flushedBytes === 0 ? this.fs.create(this.path) : this.fs.append(this.path);
    this.file.write(this.pending.written());
    this.flushedBytes += this.pending.length;
    this.pending.length = 0;
    return this.file;
  }
}
