import { join } from 'node:path';
import { crc32c, locate, readU32, TsdbError } from '@sediment-tsdb/bytes';
import { type Chunk, checkEncoding } from '@sediment-tsdb/chunkenc';
import type { FileSystem, ReadableFile } from '@sediment-tsdb/fs';
import { CHUNKS_DIRECTORY } from './block-directory.js';
import {
  CHECKSUM_BYTES,
  MAX_LENGTH_BYTES,
  REFS_PER_SEGMENT,
  SEGMENT_HEADER_BYTES,
  SEGMENT_MAGIC,
  SEGMENT_VERSION,
  segmentName,
  segmentOf,
} from './chunk-segment.js';
import { verifyRecords } from './verify-records.js';

/** Where a verified chunk lies, with its length and checksum. The next read may reuse the bytes. */
export interface ChunkRecord {
  bytes: Uint8Array;
  start: number;
  /** The encoding is the byte before this one. */
  dataStart: number;
  end: number;
}

export interface ReadOptions {
  /**
   * Set it to read every chunk once, in order. The files are then read through a small window
   * instead of being mapped, so that resident memory does not follow their size.
   */
  readonly sequential?: boolean;
}

const RANDOM_WINDOW_BYTES = 8 * 1024;
const SEQUENTIAL_WINDOW_BYTES = 64 * 1024;
const NO_BYTES: Uint8Array = new Uint8Array(0);
const ADVICE = 'Run `tsdb-cli repair --dry-run` to see what can be kept.';

/** The chunk segments of one block. A missing file fails only the reads that need it. */
export class ChunkReader {
  private readonly directory: string;
  private readonly files = new Map<number, ReadableFile>();
  private readonly windowBytes: number;
  /** Its `bytes` are the window: a whole mapped file, or the part that was read last. */
  private readonly record: ChunkRecord = { bytes: NO_BYTES, start: 0, dataStart: 0, end: 0 };
  /** The ref of the window's first byte. */
  private windowRef = 0;
  /** The records of the window up to here were verified together, when it was read. */
  private verifiedEnd = 0;
  private nextStart = 0;
  private spare: Uint8Array | undefined;
  private isClosed = false;

  constructor(fs: FileSystem, blockDirectory: string, { sequential }: ReadOptions = {}) {
    this.directory = join(blockDirectory, CHUNKS_DIRECTORY);
    this.windowBytes = sequential ? SEQUENTIAL_WINDOW_BYTES : RANDOM_WINDOW_BYTES;
    try {
      for (const name of fs.stat(this.directory) ? fs.list(this.directory) : []) {
        const segment = segmentOf(name);
        if (segment === undefined || this.files.has(segment)) continue;
        const path = join(this.directory, name);
        const file = sequential ? fs.open(path) : fs.map(path);
        this.files.set(segment, file);
        checkHeader(file);
      }
    } catch (error) {
      this.close();
      throw error;
    }
  }

  get sizeBytes(): number {
    return [...this.files.values()].reduce((sum, file) => sum + file.size, 0);
  }

  /** A verified chunk of a known encoding. */
  read(ref: number): Chunk {
    return chunkOf(this.readRecord(ref));
  }

  /** Like `read`, with no allocation: the next call reuses the result. */
  readRecord(ref: number): Readonly<ChunkRecord> {
    const { record } = this;
    try {
      this.frame(ref);
      this.verify();
      checkEncoding(record.bytes[record.dataStart - 1]);
      return record;
    } catch (error) {
      throw this.locate(error, ref);
    }
  }

  /** Adds the chunk's file and offset to an error from decoding it. */
  locate(error: unknown, ref: number): unknown {
    const path = join(this.directory, segmentName(Math.floor(ref / REFS_PER_SEGMENT)));
    return locate(error, path, ref % REFS_PER_SEGMENT);
  }

  close(): void {
    this.isClosed = true;
    this.record.bytes = NO_BYTES;
    for (const file of this.files.values()) file.close();
    this.files.clear();
  }

  private verify(): void {
    const { bytes, start, dataStart, end } = this.record;
    // Only a record that follows a known one is sure to be among those that were verified together.
    const isVerified = start === this.nextStart && end <= this.verifiedEnd;
    const checksumAt = end - CHECKSUM_BYTES;
    if (!isVerified && crc32c(bytes, dataStart - 1, checksumAt) !== readU32(bytes, checksumAt)) {
      throw damaged('chunk checksum mismatch');
    }
    if (start >= this.nextStart) this.nextStart = end;
  }

  /** Brings the whole record into the window and finds its parts. */
  private frame(ref: number): void {
    const { record } = this;
    let start = this.reach(ref, MAX_LENGTH_BYTES);
    let length = 0;
    let lengthBytes = 0;
    for (let scale = 1, byte = 0x80; byte >= 0x80; scale *= 128) {
      if (lengthBytes === MAX_LENGTH_BYTES) throw damaged('the chunk length is invalid');
      byte = record.bytes[start + lengthBytes++];
      length += (byte & 0x7f) * scale;
    }
    const size = lengthBytes + 1 + length + CHECKSUM_BYTES;
    start = this.reach(ref, size);
    record.start = start;
    record.dataStart = start + lengthBytes + 1;
    record.end = start + size;
  }

  /** The position of `ref` in a window that holds `size` bytes from there. */
  private reach(ref: number, size: number): number {
    const at = ref - this.windowRef;
    return at >= 0 && at + size <= this.record.bytes.length ? at : this.moveWindow(ref, size);
  }

  private moveWindow(ref: number, size: number): number {
    if (this.isClosed) throw new TsdbError('CLOSED', 'the block is closed');
    const offset = ref % REFS_PER_SEGMENT;
    const file = this.files.get((ref - offset) / REFS_PER_SEGMENT);
    if (file === undefined) throw damaged('the chunk file is missing');
    if (offset + size > file.size) throw damaged('the chunk runs past the end of the file');

    const { mapping } = file;
    this.record.bytes = NO_BYTES;
    if (mapping === undefined) this.spare ??= new Uint8Array(this.windowBytes);
    const bytes = mapping ?? file.read(offset, Math.max(size, this.windowBytes), this.spare);
    if (bytes.length < size) throw damaged('the file has been cut short');
    this.record.bytes = bytes;
    this.windowRef = mapping === undefined ? ref : ref - offset;
    this.nextStart = 0;
    const isScan = mapping === undefined && this.windowBytes === SEQUENTIAL_WINDOW_BYTES;
    this.verifiedEnd = isScan ? verifyRecords(bytes) : 0;
    return ref - this.windowRef;
  }
}

export function chunkOf({ bytes, dataStart, end }: ChunkRecord): Chunk {
  return { encoding: bytes[dataStart - 1], data: bytes.subarray(dataStart, end - CHECKSUM_BYTES) };
}

function checkHeader(file: ReadableFile): void {
  const header = file.read(0, SEGMENT_HEADER_BYTES);
  if (header.length < SEGMENT_HEADER_BYTES || readU32(header, 0) !== SEGMENT_MAGIC) {
    throw locate(damaged('this is not a chunk file'), file.path, 0);
  }
  if (header[4] !== SEGMENT_VERSION) {
    const reason = `chunk file version ${header[4]} is unknown; only 1 is read`;
    throw new TsdbError('UNSUPPORTED_FORMAT', reason, { file: file.path, offset: 4 });
  }
}

function damaged(reason: string): TsdbError {
  return new TsdbError('CORRUPTION', `${reason}. ${ADVICE}`);
}
