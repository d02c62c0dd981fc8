import { join } from 'node:path';
import type { Chunk } from '@sediment-tsdb/chunkenc';
import type { FileSystem } from '@sediment-tsdb/fs';
import { BufferedFile, type Buffering } from './buffered-file.js';
import type { ChunkRecord } from './chunk-reader.js';
import {
  CHECKSUM_BYTES,
  MAX_LENGTH_BYTES,
  REFS_PER_SEGMENT,
  SEGMENT_HEADER_BYTES,
  SEGMENT_MAGIC,
  SEGMENT_VERSION,
  segmentName,
} from './chunk-segment.js';

/** Writes the chunk segments of one block into a directory that exists. */
export class ChunkWriter {
  /** The sizes of the finished segments. */
  readonly segmentSizes: number[] = [];
  private readonly fs: FileSystem;
  private readonly directory: string;
  private readonly segmentBytes: number;
  private readonly buffering: Buffering;
  private file: BufferedFile;

  constructor(fs: FileSystem, directory: string, segmentBytes: number, buffering: Buffering) {
    this.fs = fs;
    this.directory = directory;
    this.segmentBytes = segmentBytes;
    this.buffering = buffering;
    this.file = this.startSegment();
  }

  /** Returns the chunk's ref. */
  write({ encoding, data }: Chunk): number {
    const ref = this.place(MAX_LENGTH_BYTES + 1 + data.length + CHECKSUM_BYTES);
    const { pending } = this.file;
    pending.uvarint(data.length);
    const start = pending.length;
    pending.u8(encoding);
    pending.bytes(data);
    pending.checksum(start);
    if (this.file.isFull) this.file.flushToDisk();
    return ref;
  }

  /** Like `write`, but keeps the stored checksum. */
  copy({ bytes, start, end }: ChunkRecord): number {
    const ref = this.place(end - start);
    this.file.pending.bytes(bytes.subarray(start, end));
    if (this.file.isFull) this.file.flushToDisk();
    return ref;
  }

  /** Makes the content of the current segment durable. */
  finish(): void {
    this.file.finish();
    this.segmentSizes.push(this.file.size);
  }

  close(): void {
    this.file.close();
  }

  /** The ref of the next record, in a new segment if `size` more bytes would not fit. */
  private place(size: number): number {
    let offset = this.file.size;
    if (offset + size > this.segmentBytes && offset > SEGMENT_HEADER_BYTES) {
      this.finish();
      this.file = this.startSegment();
      offset = SEGMENT_HEADER_BYTES;
    }
    return this.segmentSizes.length * REFS_PER_SEGMENT + offset;
  }

  private startSegment(): BufferedFile {
    const path = join(this.directory, segmentName(this.segmentSizes.length));
    const file = new BufferedFile(this.fs, path, this.buffering);
    file.pending.u32(SEGMENT_MAGIC);
    file.pending.u32(SEGMENT_VERSION << 24);
    return file;
  }
}
