import { ByteReader } from '@sediment-tsdb/bytes';
import type { ReadableFile } from '@sediment-tsdb/fs';
import { corruption } from './section.js';

/** What reading an index needs of a file. */
export type IndexFile = Pick<ReadableFile, 'path' | 'size' | 'mapping' | 'read'>;

const READ_AHEAD_BYTES = 8192;

/**
 * A cursor over a file. It moves within the mapping if there is one, and otherwise keeps the last
 * piece that it read, so the code above it is the same for both.
 */
export class FileWindow {
  readonly cursor: ByteReader;
  private readonly file: IndexFile;
  /** The offset in the file of the cursor's buffer. */
  private base = 0;

  constructor(file: IndexFile) {
    this.file = file;
    this.cursor = new ByteReader(plainView(file.mapping ?? new Uint8Array(0)));
  }

  /** The offset in the file that the cursor has reached. */
  get position(): number {
    return this.base + this.cursor.offset;
  }

  /** Points the cursor at `length` bytes from `offset`. Views of earlier bytes stay valid. */
  seek(offset: number, length: number): ByteReader {
    const cursor = this.cursor;
    if (offset < this.base || offset + length > this.base + cursor.buffer.length) {
      this.load(offset, length);
    }
    cursor.offset = offset - this.base;
    cursor.end = cursor.offset + length;
    return cursor;
  }

  private load(offset: number, length: number): void {
    const available = this.file.size - offset;
    if (offset < 0 || length > available) throw pastEnd();
    const bytes = this.file.read(offset, Math.min(available, Math.max(length, READ_AHEAD_BYTES)));
    if (bytes.length < length) throw pastEnd();
    this.cursor.buffer = plainView(bytes);
    this.base = offset;
  }
}

/** Views of a `Buffer` are slower to make, and its `slice` does not copy. */
function plainView(bytes: Uint8Array): Uint8Array {
  return new Uint8Array(bytes.buffer, bytes.byteOffset, bytes.length);
}

function pastEnd(): Error {
  return corruption('a length or an offset points past the end of the file');
}
