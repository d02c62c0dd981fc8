import { join } from 'node:path';
import { hasCode, TsdbError } from '@sediment-tsdb/bytes';
import type { Chunk, TimedChunk } from '@sediment-tsdb/chunkenc';
import { type FileSystem, MemoryFileSystem } from '@sediment-tsdb/fs';
import { type BufferSizes, DEFAULT_BUFFER_SIZES } from './buffer-sizes.js';
import { ChunkFile } from './chunk-file.js';
import {
  type ChunkFileEntry,
  chunkFileName,
  readChunkFile,
  readChunkFileEntry,
} from './chunk-file-format.js';

/** More than an entry takes besides its data. */
const ENTRY_OVERHEAD_BYTES = 64;
/** A chunk ref is its file's number times this, plus its offset. */
const FILE_SCALE = 2 ** 32;

/** Chunk files held open for one reader, whatever the head removes meanwhile. */
export class HeldChunks {
  private readonly files: ReadonlyMap<number, ChunkFile>;

  /** Takes over one hold on each file. */
  constructor(files: ReadonlyMap<number, ChunkFile>) {
    this.files = files;
  }

  /** Opens the files that `paths` listed, as a worker thread must. */
  static open(fs: FileSystem, paths: ReadonlyMap<number, string>): HeldChunks {
    const files = new Map<number, ChunkFile>();
    const held = new HeldChunks(files);
    try {
      for (const [number, path] of paths) files.set(number, new ChunkFile(fs, path, 'finished'));
    } catch (error) {
      held.release();
      throw error;
    }
    return held;
  }

  paths(): Map<number, string> {
    return new Map([...this.files].map(([number, file]) => [number, file.path]));
  }

  read(ref: number): Chunk {
    return readChunk(this.files, ref);
  }

  release(): void {
    for (const file of this.files.values()) file.release();
  }
}

/** The chunks_head folder: full chunks, kept out of memory. All it holds is in the log too. */
export class ChunkStore {
  readonly sizes: BufferSizes;
  private readonly fs: FileSystem;
  private readonly directory: string;
  /** Where new files go, which for a read-only head is memory. */
  private readonly output: FileSystem;
  /** By number, in ascending order. */
  private readonly files = new Map<number, ChunkFile>();
  /** Files that hold nothing of use and may still be on the disk, oldest first. */
  private readonly obsolete: ChunkFile[] = [];
  private current: ChunkFile | undefined;
  private lastNumber = 0;

  constructor(
    fs: FileSystem,
    directory: string,
    readOnly: boolean,
    sizes: BufferSizes = DEFAULT_BUFFER_SIZES,
  ) {
    this.sizes = sizes;
    this.fs = fs;
    this.directory = directory;
    this.output = readOnly ? new MemoryFileSystem() : fs;
  }

  get holdsLateChunks(): boolean {
    return [...this.obsolete, ...this.files.values()].some((file) => file.holdsLateChunks);
  }

  /** Opens the files that are there, and yields each chunk with its ref. */
  *load(): Generator<[ref: number, entry: ChunkFileEntry]> {
    for (const name of this.namesOnDisk()) {
      const path = join(this.directory, name);
      if (this.files.size > 0 && Number(name) !== this.lastNumber + 1) {
        throw new TsdbError('CORRUPTION', 'the file before this one is missing', { file: path });
      }
      const file = new ChunkFile(this.fs, path, 'finished');
      this.lastNumber = Number(name);
      this.files.set(this.lastNumber, file);
      for (const entry of readChunkFile(file)) {
        file.note(entry, entry.isLate);
        yield [this.lastNumber * FILE_SCALE + entry.offset, entry];
      }
    }
  }

  /** Removes the files that are there instead of loading them, unless the head is read-only. */
  discard(): void {
    if (this.output !== this.fs) return;
    for (const name of this.namesOnDisk()) this.fs.remove(join(this.directory, name));
  }

  /** A removed file must not come back: its chunks could pass for those of later commits. */
  syncRemovals(): void {
    if (this.output.stat(this.directory) !== undefined) this.output.syncDirectory(this.directory);
  }

  /** Returns the chunk's ref. It does no I/O. */
  add(seriesRef: number, chunk: TimedChunk, isLate: boolean): number {
    const maxStart = this.sizes.chunkFileBytes - ENTRY_OVERHEAD_BYTES - chunk.data.length;
    if (this.current === undefined || this.current.size > maxStart) {
      const path = join(this.directory, chunkFileName(++this.lastNumber));
      this.current = new ChunkFile(this.output, path, 'new');
      this.files.set(this.lastNumber, this.current);
    }
    return this.lastNumber * FILE_SCALE + this.current.add(seriesRef, chunk, isLate);
  }

  read(ref: number): Chunk {
    return readChunk(this.files, ref);
  }

  /** Writes buffered chunks out, once there are enough of them. */
  drain(): void {
    if (this.current === undefined || this.current.bufferedBytes < this.sizes.chunkBytes) return;
    for (const file of this.files.values()) if (file !== this.current) file.finish();
    this.current.drain();
  }

  /** Finishes every file, so that later chunks start a new one. Returns the last one's number. */
  finish(): number {
    this.current = undefined;
    for (const file of this.files.values()) file.finish();
    return this.lastNumber;
  }

  hold(): HeldChunks {
    for (const file of this.files.values()) file.retain();
    return new HeldChunks(new Map(this.files));
  }

  /**
   * Removes the oldest files, as long as all their chunks are in blocks: in-order ones before
   * `floor`, and late ones in the files up to number `through`.
   */
  async truncate(through: number, floor: number): Promise<void> {
    for (const [number, file] of this.files) {
      if (file.maxTime >= floor || (file.holdsLateChunks && number > through)) break;
      if (file === this.current) this.current = undefined;
      this.files.delete(number);
      this.obsolete.push(file);
      file.release();
    }
    while (this.obsolete.length > 0) {
      await this.fs.removeInBackground(this.obsolete[0].path);
      // Prometheus refuses a gap in the numbers, so each removal must land before the next.
      this.syncRemovals();
      this.obsolete.shift();
    }
  }

  close(): void {
    const held = new HeldChunks(new Map(this.files));
    this.files.clear();
    held.release();
  }

  private namesOnDisk(): string[] {
    if (this.fs.stat(this.directory) === undefined) return [];
    const names = this.fs.list(this.directory).filter((name) => /^\d+$/.test(name));
    return names.sort((a, b) => Number(a) - Number(b));
  }
}

function readChunk(files: ReadonlyMap<number, ChunkFile>, ref: number): Chunk {
  const number = Math.floor(ref / FILE_SCALE);
  const file = files.get(number);
  if (file === undefined) throw new TsdbError('CLOSED', `chunks_head file ${number} is closed`);
  try {
    return readChunkFileEntry(file, ref % FILE_SCALE);
  } catch (error) {
    if (!hasCode(error, 'CORRUPTION')) throw error;
    const advice = 'Open the database again, which rebuilds this file from the log.';
    throw new TsdbError('CORRUPTION', `${error.reason}. ${advice}`, error);
  }
}
