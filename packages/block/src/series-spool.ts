/**
 * The series of a block that is being written. An index starts with its symbols, and which of them
 * are used is known only after the last series, so the series wait here, on disk if they are many.
 *
 *   (symbolCount u32 | chunkCount u32 | symbol u32 * | (minTime f64, maxTime f64, ref f64)*)*
 *
 * It is little-endian and never outlives its writer. A page holds whole series.
 */
import { grow, type Task, TsdbError } from '@sediment-tsdb/bytes';
import type { FileSystem } from '@sediment-tsdb/fs';
import { SeriesEntry } from '@sediment-tsdb/index';
import { BufferedFile, type Buffering } from './buffered-file.js';

const COUNTS_BYTES = 8;
const SYMBOL_BYTES = 4;
const CHUNK_BYTES = 24;

export class SeriesSpool {
  private readonly fs: FileSystem;
  private readonly file: BufferedFile;
  private readonly pageSizes: number[] = [];

  constructor(fs: FileSystem, path: string, buffering: Buffering) {
    this.fs = fs;
    this.file = new BufferedFile(fs, path, buffering);
  }

  add({ symbolCount, symbols, chunkCount, minTimes, maxTimes, chunkRefs }: SeriesEntry): void {
    const { pending } = this.file;
    pending.reserve(COUNTS_BYTES + symbolCount * SYMBOL_BYTES + chunkCount * CHUNK_BYTES);
    const { view } = pending;
    let at = pending.length;
    view.setUint32(at, symbolCount, true);
    view.setUint32(at + 4, chunkCount, true);
    at += COUNTS_BYTES;
    for (let i = 0; i < symbolCount; i++, at += SYMBOL_BYTES) view.setUint32(at, symbols[i], true);
    for (let i = 0; i < chunkCount; i++, at += CHUNK_BYTES) {
      view.setFloat64(at, minTimes[i], true);
      view.setFloat64(at + 8, maxTimes[i], true);
      view.setFloat64(at + 16, chunkRefs[i], true);
    }
    pending.length = at;
    if (this.file.isFull) {
      this.pageSizes.push(at);
      this.file.flush();
    }
  }

  /** The symbol refs that any series has, ascending. */
  *usedSymbols(): Task<number[]> {
    let isUsed: Uint8Array = new Uint8Array(1024);
    for (const page of this.pages()) {
      isUsed = markSymbols(page, isUsed);
      yield;
    }
    const refs: number[] = [];
    for (let ref = 0; ref < isUsed.length; ref++) if (isUsed[ref] === 1) refs.push(ref);
    return refs;
  }

  /** Visits the series in order, with each symbol ref replaced by `renumbered[ref]`. */
  *replay(renumbered: Uint32Array, visit: (entry: SeriesEntry) => void): Task {
    const entry = new SeriesEntry();
    for (const page of this.pages()) {
      for (let at = 0; at < page.byteLength; ) {
        at = readSeries(page, at, renumbered, entry);
        visit(entry);
      }
      yield;
    }
  }

  close(): void {
    this.file.close();
  }

  remove(): void {
    this.close();
    if (this.pageSizes.length > 0) this.fs.remove(this.file.path);
  }

  private *pages(): Generator<DataView> {
    if (this.pageSizes.length > 0) {
      const file = this.fs.open(this.file.path);
      try {
        const spare = new Uint8Array(this.file.pending.buffer.length);
        let offset = 0;
        for (const size of this.pageSizes) {
          const page = file.read(offset, size, spare);
          if (page.length < size) {
            throw new TsdbError('IO', 'the file has been cut short', { file: file.path, offset });
          }
          yield new DataView(page.buffer, page.byteOffset, size);
          offset += size;
        }
      } finally {
        file.close();
      }
    }
    yield new DataView(this.file.pending.buffer.buffer, 0, this.file.pending.length);
  }
}

function markSymbols(page: DataView, marks: Uint8Array): Uint8Array {
  let isUsed = marks;
  for (let at = 0; at < page.byteLength; ) {
    const symbolsEnd = at + COUNTS_BYTES + page.getUint32(at, true) * SYMBOL_BYTES;
    const chunkCount = page.getUint32(at + 4, true);
    for (at += COUNTS_BYTES; at < symbolsEnd; at += SYMBOL_BYTES) {
      const ref = page.getUint32(at, true);
      if (ref >= isUsed.length) isUsed = grow(isUsed, ref + 1);
      isUsed[ref] = 1;
    }
    at += chunkCount * CHUNK_BYTES;
  }
  return isUsed;
}

/** Returns the offset of the next series. */
function readSeries(
  page: DataView,
  start: number,
  renumbered: Uint32Array,
  entry: SeriesEntry,
): number {
  const symbolCount = page.getUint32(start, true);
  const chunkCount = page.getUint32(start + 4, true);
  let at = start + COUNTS_BYTES;
  entry.clear();
  for (let i = 0; i < symbolCount; i++, at += SYMBOL_BYTES) {
    entry.addSymbol(renumbered[page.getUint32(at, true)]);
  }
  for (let i = 0; i < chunkCount; i++, at += CHUNK_BYTES) {
    const minTime = page.getFloat64(at, true);
    entry.addChunk(minTime, page.getFloat64(at + 8, true), page.getFloat64(at + 16, true));
  }
  return at;
}
