/**
 * The chunk files of a block, read without faith in their headers.
 *
 *   magic u32 | version u8 | 3 zero bytes | (length uvarint, encoding u8, data, crc32c u32)*
 *
 * A chunk's ref is its file's number, less one, times 2^32, plus its offset.
 */
import { join } from 'node:path';
import { readU32, TsdbError } from '@sediment-tsdb/bytes';
import { type Chunk, Encoding } from '@sediment-tsdb/chunkenc';
import type { FileSystem } from '@sediment-tsdb/fs';
import { CHECKSUM_BYTES, FileWindow } from '../file-window.js';
import { type Finding, isFutureVersion } from '../findings.js';

export interface StoredChunk extends Chunk {
  readonly ref: number;
  /** The bytes of the whole record. */
  readonly size: number;
}

/** A sound chunk, or the ref at which unreadable bytes start. */
export type Walked = StoredChunk | number;

const MAGIC = 0x85bd40dd;
const VERSION = 1;
const HEADER_BYTES = 8;
const REFS_PER_FILE = 2 ** 32;
/** Among damaged bytes most lengths are noise, and trying a long one costs a long checksum. */
const MAX_GUESSED_BYTES = 16 * 1024;
const GUESSES_PER_STEP = 16_384;
const ENCODINGS: ReadonlySet<number> = new Set(Object.values(Encoding));

export class ChunkFiles {
  readonly directory: string;
  readonly damage: Finding[] = [];
  /** In ascending order of number. */
  private readonly files = new Map<number, FileWindow>();

  constructor(fs: FileSystem, blockDirectory: string) {
    this.directory = join(blockDirectory, 'chunks');
    try {
      const names = fs.stat(this.directory)?.isDirectory ? fs.list(this.directory) : [];
      for (const name of names.filter((each) => /^\d{1,9}$/.test(each))) {
        if (this.files.has(Number(name) - 1)) continue;
        const window = new FileWindow(fs.open(join(this.directory, name)));
        this.files.set(Number(name) - 1, window);
        this.checkHeader(window);
      }
    } catch (error) {
      this.close();
      throw error;
    }
  }

  /** The bytes of all records. */
  get recordBytes(): number {
    return [...this.files.values()].reduce((sum, { size }) => sum + size - HEADER_BYTES, 0);
  }

  placeOf(ref: number): { file: string; offset: number } {
    const name = String(Math.floor(ref / REFS_PER_FILE) + 1).padStart(6, '0');
    return { file: join(this.directory, name), offset: ref % REFS_PER_FILE };
  }

  hasFileOf(ref: number): boolean {
    return this.files.has(Math.floor(ref / REFS_PER_FILE));
  }

  /** The chunk if its checksum is right, and otherwise the reason. */
  read(ref: number, maxBytes: number = Infinity): StoredChunk | string {
    const window = this.files.get(Math.floor(ref / REFS_PER_FILE));
    if (window === undefined) return 'the chunk file is missing';
    const offset = ref % REFS_PER_FILE;
    const [length, start] = window.readLength(offset);
    const end = start + 1 + length + CHECKSUM_BYTES;
    if (end > window.size || length > maxBytes) return 'the chunk runs past the end of the file';
    const bytes = window.readVerified(start, 1 + length);
    if (bytes === undefined) return 'checksum mismatch in a chunk';
    return { ref, size: end - offset, encoding: bytes[0], data: bytes.subarray(1) };
  }

  /** The records that start from `fromRef` up to `endRef`. An `undefined` lets the caller pause. */
  *walk(fromRef: number, endRef: number): Generator<Walked | undefined, void, void> {
    for (const [number, window] of this.files) {
      const base = number * REFS_PER_FILE;
      const end = Math.min(endRef, base + window.size);
      let isLost = false;
      for (let ref = Math.max(fromRef, base + HEADER_BYTES); ref < end; ) {
        const chunk: StoredChunk | string = isLost ? this.guess(window, ref) : this.read(ref);
        if (typeof chunk !== 'string') yield chunk;
        else if (!isLost) yield ref;
        else if (ref % GUESSES_PER_STEP === 0) yield;
        isLost = typeof chunk === 'string';
        ref += typeof chunk === 'string' ? 1 : chunk.size;
      }
    }
  }

  close(): void {
    for (const window of this.files.values()) window.close();
  }

  private guess(window: FileWindow, ref: number): StoredChunk | string {
    const [, start] = window.readLength(ref % REFS_PER_FILE);
    if (!ENCODINGS.has(window.read(start, 1)[0])) return 'no chunk starts here';
    return this.read(ref, MAX_GUESSED_BYTES);
  }

  private checkHeader(window: FileWindow): void {
    const header = window.read(0, HEADER_BYTES);
    const hasMagic = header.length === HEADER_BYTES && readU32(header, 0) === MAGIC;
    if (hasMagic && readU32(header, 4) === VERSION << 24) return;
    if (hasMagic && isFutureVersion(header[4], VERSION)) {
      const reason = `chunk file version ${header[4]} is unknown`;
      throw new TsdbError('UNSUPPORTED_FORMAT', reason, { file: window.path });
    }
    this.damage.push({ file: window.path, offset: 0, message: 'the header is damaged' });
  }
}
