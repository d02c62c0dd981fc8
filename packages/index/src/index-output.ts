import { ByteWriter, TsdbError } from '@sediment-tsdb/bytes';
import type { WritableFile } from '@sediment-tsdb/fs';

const FLUSH_BYTES = 256 * 1024;

/** The buffered end of an index that is being written. */
export class IndexOutput {
  /** What is not yet in the file. It is flushed only between records, so checksums can look back. */
  readonly pending: ByteWriter = new ByteWriter(4096);
  private readonly file: WritableFile;
  private readonly maxBytes: number;
  private flushedBytes = 0;

  constructor(file: WritableFile, maxBytes: number) {
    this.file = file;
    this.maxBytes = maxBytes;
  }

  /** The offset in the file of the next byte. */
  get position(): number {
    return this.flushedBytes + this.pending.length;
  }

  /** Pads with zeros to a multiple of `alignment`, which is a power of two. */
  align(alignment: number): void {
    const pending = this.pending;
    pending.reserve(alignment);
    for (let left = -this.position & (alignment - 1); left > 0; left--) {
      pending.buffer[pending.length++] = 0;
    }
  }

  /** Returns whether it wrote to the file, which is a good moment for a task to yield. */
  endRecord(): boolean {
    this.checkSize(this.position);
    if (this.pending.length < FLUSH_BYTES) return false;
    this.flush();
    return true;
  }

  /** Writes bytes that are already encoded, without copying them. */
  write(bytes: Uint8Array): void {
    this.checkSize(this.position + bytes.length);
    this.flush();
    this.file.write(bytes);
    this.flushedBytes += bytes.length;
  }

  flush(): void {
    this.checkSize(this.position);
    if (this.pending.length === 0) return;
    this.file.write(this.pending.written());
    this.flushedBytes += this.pending.length;
    this.pending.length = 0;
  }

  tooLarge(what: string, maxBytes: number): TsdbError {
    return new TsdbError(
      'LIMIT_EXCEEDED',
      `${what} would pass the limit of ${maxBytes} bytes; put fewer series in one block`,
      { file: this.file.path },
    );
  }

  private checkSize(size: number): void {
    if (size > this.maxBytes) throw this.tooLarge('the index', this.maxBytes);
  }
}
