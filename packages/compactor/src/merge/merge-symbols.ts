import type { MergeSource, SymbolSource } from '@sediment-tsdb/block';
import { compareBytes, type Task } from '@sediment-tsdb/bytes';
import { damagedIndex } from './source-errors.js';

/** The union of the sources' symbols. No symbol is copied or made into a string. */
export interface MergedSymbols extends SymbolSource {
  /** For each source, the merged ref of each of its own. Order is kept. */
  readonly tables: readonly Uint32Array[];
}

const SYMBOLS_PER_STEP = 8192;

/** A position in one source's symbols. */
class SymbolCursor {
  readonly source: MergeSource;
  readonly table: Uint32Array;
  ref = -1;
  /** Absent past the end. */
  bytes: Uint8Array | undefined = undefined;

  constructor(source: MergeSource) {
    this.source = source;
    this.table = new Uint32Array(source.symbolCount);
    this.advance();
  }

  advance(): void {
    const previous = this.bytes;
    this.bytes = ++this.ref < this.table.length ? this.source.symbolBytes(this.ref) : undefined;
    if (previous && this.bytes && compareBytes(previous, 0, previous.length, this.bytes) >= 0) {
      throw damagedIndex(this.source, `symbol ${this.ref} is out of order`);
    }
  }
}

/** The bytes of the sources' symbols must stay valid for the whole merge, as a block's do. */
export function* mergeSymbols(sources: readonly MergeSource[]): Task<MergedSymbols> {
  const cursors = sources.map((source) => new SymbolCursor(source));
  const total = sources.reduce((sum, source) => sum + source.symbolCount, 0);
  const owners = new Uint32Array(total);
  const ownerRefs = new Uint32Array(total);
  const least = new Uint32Array(sources.length);
  for (let merged = 0; ; merged++) {
    const count = findLeast(cursors, least);
    if (count === 0) break;
    owners[merged] = least[0];
    ownerRefs[merged] = cursors[least[0]].ref;
    for (let i = 0; i < count; i++) {
      const cursor = cursors[least[i]];
      cursor.table[cursor.ref] = merged;
      cursor.advance();
    }
    if (merged % SYMBOLS_PER_STEP === 0) yield;
  }
  return {
    tables: cursors.map((cursor) => cursor.table),
    symbolBytes: (ref) => sources[owners[ref]].symbolBytes(ownerRefs[ref]),
  };
}

/** The symbols of a lone source, whose refs stay as they are. */
export function keepSymbols(source: MergeSource): MergedSymbols {
  const table = new Uint32Array(source.symbolCount);
  for (let ref = 0; ref < table.length; ref++) table[ref] = ref;
  return { tables: [table], symbolBytes: (ref) => source.symbolBytes(ref) };
}

/** Fills `least` with the positions of the cursors at the least symbol, and counts them. */
function findLeast(cursors: readonly SymbolCursor[], least: Uint32Array): number {
  let leastBytes: Uint8Array | undefined;
  let count = 0;
  for (let i = 0; i < cursors.length; i++) {
    const { bytes } = cursors[i];
    if (bytes === undefined) continue;
    const order = leastBytes === undefined ? -1 : compareBytes(bytes, 0, bytes.length, leastBytes);
    if (order < 0) {
      leastBytes = bytes;
      count = 0;
    }
    if (order <= 0) least[count++] = i;
  }
  return count;
}
