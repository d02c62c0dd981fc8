/**
 * Every label name and value of an index, once each and in UTF-8 order.
 *
 *   section( count u32 | (length uvarint, bytes)* )
 *
 * A series names a symbol by its ordinal, or in version 1 by its offset in the file.
 */
import { type ByteReader, decodeUtf8, locate } from '@sediment-tsdb/bytes';
import { FileWindow, type IndexFile } from './file-window.js';
import { corruption, readSection } from './section.js';
import type { SeriesEntry } from './series-entry.js';

/** The offset of one symbol in this many is kept in memory. */
const GROUP_SIZE = 16;
const MAX_CACHE_SLOTS = 1 << 15;
const MAX_CACHED_LENGTH = 256;

export class SymbolTable {
  readonly count: number;
  private readonly path: string;
  private readonly window: FileWindow;
  /** The offset in the file of each group, and then of the end of the last. */
  private readonly groups: Float64Array;
  private readonly ordinalsByOffset: Map<number, number> | undefined;
  /** A ref has one possible slot, so the cache needs no bookkeeping to stay bounded. */
  private readonly cachedRefs: Int32Array;
  private readonly cachedTexts: string[];
  /** The symbol at which the window stands. A merge reads them all in order. */
  private nextRef = -1;

  constructor(file: IndexFile, offset: number, version: number) {
    this.path = file.path;
    this.window = new FileWindow(file);
    this.ordinalsByOffset = version === 1 ? new Map() : undefined;
    try {
      // A window of its own, so that a table that had to be read whole is not kept.
      const scan = new FileWindow(file);
      const body = readSection(scan, offset, 'symbol table');
      this.count = body.u32();
      if (this.count > body.remaining) throw corruption('the symbol table is cut short');
      this.groups = this.findGroups(scan, body);
    } catch (error) {
      throw locate(error, file.path, offset);
    }
    const slots = Math.min(MAX_CACHE_SLOTS, 2 ** (32 - Math.clz32(this.count)));
    this.cachedRefs = new Int32Array(slots).fill(-1);
    this.cachedTexts = new Array<string>(slots).fill('');
  }

  text(ref: number): string {
    const slot = ref & (this.cachedRefs.length - 1);
    if (this.cachedRefs[slot] === ref && ref >= 0) return this.cachedTexts[slot];
    const text = decodeUtf8(this.bytes(ref));
    if (text.length <= MAX_CACHED_LENGTH) {
      this.cachedRefs[slot] = ref;
      this.cachedTexts[slot] = text;
    }
    return text;
  }

  bytes(ref: number): Uint8Array {
    const input = this.seek(ref);
    this.nextRef = ref + 1;
    return input.bytes(input.uvarint());
  }

  /** Checks the refs of an entry as it was stored, and makes ordinals of those of version 1. */
  resolve({ symbols, symbolCount }: SeriesEntry): void {
    const { count, ordinalsByOffset } = this;
    for (let i = 0; i < symbolCount; i++) {
      if (ordinalsByOffset !== undefined) symbols[i] = ordinalsByOffset.get(symbols[i]) ?? count;
      if (symbols[i] >= count) throw corruption('a series names a symbol that is not in the table');
    }
  }

  private seek(ref: number): ByteReader {
    if (!(ref >= 0 && ref < this.count)) {
      throw locate(corruption(`there is no symbol ${ref} among ${this.count}`), this.path);
    }
    if (ref === this.nextRef && ref % GROUP_SIZE !== 0) return this.window.cursor;
    const group = Math.floor(ref / GROUP_SIZE);
    const input = this.window.seek(this.groups[group], this.groups[group + 1] - this.groups[group]);
    for (let before = ref % GROUP_SIZE; before > 0; before--) input.skip(input.uvarint());
    return input;
  }

  private findGroups(scan: FileWindow, body: ByteReader): Float64Array {
    const groups = new Float64Array(Math.ceil(this.count / GROUP_SIZE) + 1);
    for (let ref = 0; ref < this.count; ref++) {
      if (ref % GROUP_SIZE === 0) groups[ref / GROUP_SIZE] = scan.position;
      this.ordinalsByOffset?.set(scan.position, ref);
      body.skip(body.uvarint());
    }
    if (body.remaining > 0) throw corruption('the symbol table is longer than its count says');
    groups[groups.length - 1] = scan.position;
    return groups;
  }
}
