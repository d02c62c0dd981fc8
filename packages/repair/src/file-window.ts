import { crc32c, readU32 } from '@sediment-tsdb/bytes';
import type { ReadableFile } from '@sediment-tsdb/fs';

const WINDOW_BYTES = 64 * 1024;
export const CHECKSUM_BYTES = 4;

/** Reads a file that cannot be trusted, mostly forwards. No offset or length makes it throw. */
export class FileWindow {
  readonly path: string;
  readonly size: number;
  private readonly file: ReadableFile;
  private bytes: Uint8Array = new Uint8Array(0);
  private start = 0;

  constructor(file: ReadableFile) {
    this.file = file;
    this.path = file.path;
    this.size = file.size;
  }

  /** Up to `length` bytes, fewer only at the end of the file. The view stays valid. */
  read(offset: number, length: number): Uint8Array {
    const wanted = Math.min(length, this.size - offset);
    if (!(wanted > 0 && offset >= 0)) return new Uint8Array(0);
    if (offset < this.start || offset + wanted > this.start + this.bytes.length) {
      const ahead = Math.min(WINDOW_BYTES, this.size - offset);
      const { buffer, byteOffset, byteLength } = this.file.read(offset, Math.max(wanted, ahead));
      this.bytes = new Uint8Array(buffer, byteOffset, byteLength);
      this.start = offset;
    }
    return this.bytes.subarray(offset - this.start, offset - this.start + wanted);
  }

  /** The `length` bytes at `offset`, if the checksum that follows them agrees. */
  readVerified(offset: number, length: number): Uint8Array | undefined {
    if (!(offset + length + CHECKSUM_BYTES <= this.size)) return undefined;
    const bytes = this.read(offset, length + CHECKSUM_BYTES);
    const body = bytes.subarray(0, length);
    const isWhole = bytes.length === length + CHECKSUM_BYTES;
    return isWhole && crc32c(body) === readU32(bytes, length) ? body : undefined;
  }

  /** A uvarint of up to five bytes, and the offset after it. An invalid one is `Infinity`. */
  readLength(offset: number): [length: number, next: number] {
    const bytes = this.read(offset, 5);
    for (let i = 0, length = 0; i < bytes.length; i++) {
      length += (bytes[i] & 0x7f) * 128 ** i;
      if (bytes[i] < 0x80) return [length, offset + i + 1];
    }
    return [Infinity, offset];
  }

  /** The offset of the first byte in `[start, end)` that is not zero, or `end`. */
  skipZeros(start: number, end: number): number {
    for (let offset = start; offset < Math.min(end, this.size); offset += WINDOW_BYTES) {
      const bytes = this.read(offset, Math.min(WINDOW_BYTES, end - offset));
      for (let i = 0; i < bytes.length; i++) if (bytes[i] !== 0) return offset + i;
    }
    return end;
  }

  close(): void {
    this.file.close();
  }
}
