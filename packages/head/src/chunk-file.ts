import { dirname } from 'node:path';
import { ByteWriter } from '@sediment-tsdb/bytes';
import type { TimedChunk } from '@sediment-tsdb/chunkenc';
import {
  type FileSystem,
  makeDirectories,
  type ReadableFile,
  type WritableFile,
} from '@sediment-tsdb/fs';
import {
  type ChunkFileBytes,
  writeChunkFileEntry,
  writeChunkFileHeader,
} from './chunk-file-format.js';

/**
 * One chunks_head file. Chunks are added to a buffer, which cannot fail, so a commit that is in
 * the log always reaches memory too. Until the file is finished and mapped, it is read from the
 * buffer and by position.
 */
export class ChunkFile implements ChunkFileBytes {
  readonly path: string;
  /** The newest sample in its in-order chunks. */
  maxTime: number = -Infinity;
  holdsLateChunks = false;

  private readonly fs: FileSystem;
  private reader: ReadableFile | undefined;
  private writer: WritableFile | undefined;
  /** What follows `writtenBytes`. A finished file has no buffer. */
  private buffer: ByteWriter | undefined;
  private writtenBytes = 0;
  private holders = 1;

  constructor(fs: FileSystem, path: string, state: 'new' | 'finished') {
    this.fs = fs;
    this.path = path;
    if (state === 'new') {
      this.buffer = new ByteWriter();
      writeChunkFileHeader(this.buffer);
    } else {
      this.reader = fs.map(path);
      this.writtenBytes = this.reader.size;
    }
  }

  get size(): number {
    return this.writtenBytes + this.bufferedBytes;
  }

  get bufferedBytes(): number {
    return this.buffer?.length ?? 0;
  }

  get mapping(): Uint8Array | undefined {
    return this.buffer === undefined ? this.reader?.mapping : undefined;
  }

  read(offset: number, length: number): Uint8Array {
    if (offset < this.writtenBytes && this.reader !== undefined) {
      return this.reader.read(offset, Math.min(length, this.writtenBytes - offset));
    }
    const start = offset - this.writtenBytes;
    return this.buffer?.written().subarray(start, start + length) ?? new Uint8Array(0);
  }

  /** Returns the offset of the new entry. */
  add(seriesRef: number, chunk: TimedChunk, isLate: boolean): number {
    const offset = this.size;
    this.buffer ??= new ByteWriter();
    writeChunkFileEntry(this.buffer, seriesRef, chunk, isLate);
    this.note(chunk, isLate);
    return offset;
  }

  note(chunk: TimedChunk, isLate: boolean): void {
    if (isLate) this.holdsLateChunks = true;
    else this.maxTime = Math.max(this.maxTime, chunk.maxTime);
  }

  /** Writes the buffer out. After a failure it can be called again. */
  drain(): void {
    if (this.buffer === undefined || this.buffer.length === 0) return;
    if (this.writer === undefined) {
      makeDirectories(this.fs, dirname(this.path));
      this.writer = this.fs.create(this.path);
    }
    this.reader ??= this.fs.open(this.path);
    // Go on from where a failed write stopped: truncating could crash a process that maps the file.
    this.writer.write(this.buffer.written().subarray(this.writer.size - this.writtenBytes));
    this.writtenBytes += this.buffer.length;
    this.buffer.length = 0;
  }

  /** Writes the rest out and maps the file. It is never synced: replay checks it against the log. */
  finish(): void {
    if (this.buffer === undefined) return;
    this.drain();
    const mapped = this.fs.map(this.path);
    this.closeFiles();
    this.reader = mapped;
    this.buffer = undefined;
  }

  retain(): void {
    this.holders++;
  }

  release(): void {
    if (--this.holders === 0) this.closeFiles();
  }

  private closeFiles(): void {
    const { reader, writer } = this;
    this.writer = undefined;
    this.reader = undefined;
    try {
      writer?.close();
    } finally {
      reader?.close();
    }
  }
}
