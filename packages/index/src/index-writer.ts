import { type Task, TsdbError } from '@sediment-tsdb/bytes';
import type { WritableFile } from '@sediment-tsdb/fs';
import { IndexOutput } from './index-output.js';
import { encodeLabelIndex, LABEL_KEY_PARTS } from './label-indices.js';
import { PostingsBuilder, type PostingsLists } from './postings-builder.js';
import { POSTINGS_KEY_PARTS } from './postings-table.js';
import { beginSection, endSection, MAX_SECTION_BYTES } from './section.js';
import { SeriesChecker } from './series-checker.js';
import { encodeSeriesEntry, SERIES_ALIGNMENT } from './series-codec.js';
import type { SeriesEntry } from './series-entry.js';
import { encodePostings, ID_BYTES } from './stored-postings.js';
import { SymbolTableBuilder } from './symbol-table-builder.js';
import { encodeHeader, encodeTableOfContents } from './table-of-contents.js';

/** Each limit is at most, and by default, what the format can address. */
export interface IndexLimits {
  /** Just under 4 GiB. */
  readonly maxSymbolTableBytes?: number;
  /** 64 GiB. */
  readonly maxIndexBytes?: number;
}

const MAX_INDEX_BYTES = SERIES_ALIGNMENT * 2 ** 32;
const ENTRIES_PER_STEP = 32_768;

/**
 * Writes an index of version 2 to an empty file: all symbols, then all series, then `finish`.
 * It neither syncs nor closes the file.
 *
 * Input that is out of order is refused with `INVALID_ARGUMENT` and changes nothing. After
 * `LIMIT_EXCEEDED` or a failed write, the file is of no use.
 */
export class IndexWriter {
  private readonly output: IndexOutput;
  private readonly maxSymbolTableBytes: number;
  private readonly symbols = new SymbolTableBuilder();
  private readonly checker = new SeriesChecker(this.symbols);
  private readonly postings = new PostingsBuilder();
  private readonly symbolsOffset: number;
  private seriesOffset = 0;
  private stage: 'symbols' | 'series' | 'finished' = 'symbols';

  constructor(file: WritableFile, { maxSymbolTableBytes, maxIndexBytes }: IndexLimits = {}) {
    this.output = new IndexOutput(file, Math.min(maxIndexBytes ?? Infinity, MAX_INDEX_BYTES));
    this.maxSymbolTableBytes = Math.min(maxSymbolTableBytes ?? Infinity, MAX_SECTION_BYTES);
    encodeHeader(this.output.pending);
    this.symbolsOffset = this.output.position;
  }

  /** Copies the next symbol, in strictly ascending UTF-8 order. Refs count from 0. */
  addSymbol(bytes: Uint8Array): void {
    if (this.stage !== 'symbols') {
      throw new TsdbError('INVALID_ARGUMENT', 'symbols must all be added before the first series');
    }
    if (this.symbols.sizeWith(bytes) > this.maxSymbolTableBytes) {
      throw this.output.tooLarge('the symbol table', this.maxSymbolTableBytes);
    }
    this.symbols.add(bytes);
  }

  /**
   * Writes the next series, in strictly ascending label order, and returns its id. Its chunks must
   * be in time order and apart, and chunk refs must never decrease.
   */
  addSeries(entry: SeriesEntry): number {
    const sharedSymbols = this.checker.accept(entry);
    if (this.stage !== 'series') this.beginSeries();
    const output = this.output;
    output.align(SERIES_ALIGNMENT);
    const id = output.position / SERIES_ALIGNMENT;
    encodeSeriesEntry(output.pending, entry);
    output.endRecord();
    this.postings.add(id, entry, sharedSymbols);
    return id;
  }

  *finish(): Task {
    if (this.stage !== 'series') this.beginSeries();
    this.stage = 'finished';
    const output = this.output;
    const lists = yield* this.postings.build(this.symbols.count);
    const labelIndices = output.position;
    const labelOffsets = yield* this.writeLabelIndices(lists);
    const postings = output.position;
    output.align(ID_BYTES);
    const allOffset = output.position;
    const listOffsets = yield* this.writePostings(lists);
    const labelIndexTable = output.position;
    this.writeLabelIndexTable(labelOffsets);
    const postingsTable = output.position;
    yield* this.writePostingsTable(lists, allOffset, listOffsets);
    encodeTableOfContents(output.pending, {
      symbols: this.symbolsOffset,
      series: this.seriesOffset,
      labelIndices,
      labelIndexTable,
      postings,
      postingsTable,
    });
    output.flush();
  }

  private beginSeries(): void {
    if (this.stage === 'finished') throw new TsdbError('CLOSED', 'the index is already finished');
    this.stage = 'series';
    this.output.write(this.symbols.finish());
    this.seriesOffset = this.output.position;
  }

  /** Returns the offset of the section of each name. */
  private *writeLabelIndices({ names, values }: PostingsLists): Task<Map<number, number>> {
    const output = this.output;
    const offsets = new Map<number, number>();
    for (let first = 0, end = 0; first < names.length; first = end) {
      while (end < names.length && names[end] === names[first]) end++;
      output.align(ID_BYTES);
      offsets.set(names[first], output.position);
      encodeLabelIndex(output.pending, values.subarray(first, end));
      if (output.endRecord()) yield;
    }
    return offsets;
  }

  /** Returns the offset of each list but that of all series, which comes first. */
  private *writePostings({ names, starts, ids, allIds }: PostingsLists): Task<Float64Array> {
    const output = this.output;
    const offsets = new Float64Array(names.length);
    encodePostings(output.pending, allIds, 0, allIds.length);
    for (let i = 0; i < offsets.length; i++) {
      if (output.endRecord()) yield;
      offsets[i] = output.position;
      encodePostings(output.pending, ids, starts[i], starts[i + 1]);
    }
    return offsets;
  }

  private writeLabelIndexTable(offsets: ReadonlyMap<number, number>): void {
    const pending = this.output.pending;
    const body = beginSection(pending);
    pending.u32(offsets.size);
    for (const [name, offset] of offsets) {
      pending.u8(LABEL_KEY_PARTS);
      this.symbols.copyTo(pending, name);
      pending.uvarint(offset);
    }
    endSection(pending, body);
  }

  private *writePostingsTable(
    { names, values }: PostingsLists,
    allOffset: number,
    offsets: Float64Array,
  ): Task {
    this.output.flush();
    const pending = this.output.pending;
    const body = beginSection(pending);
    pending.u32(offsets.length + 1);
    pending.u8(POSTINGS_KEY_PARTS);
    pending.string('');
    pending.string('');
    pending.uvarint(allOffset);
    for (let i = 0; i < offsets.length; i++) {
      if (i % ENTRIES_PER_STEP === 0) yield;
      const keyBytes = this.symbols.storedSize(names[i]) + this.symbols.storedSize(values[i]);
      if (pending.length + keyBytes > MAX_SECTION_BYTES) {
        throw this.output.tooLarge('the postings offset table', MAX_SECTION_BYTES);
      }
      pending.u8(POSTINGS_KEY_PARTS);
      this.symbols.copyTo(pending, names[i]);
      this.symbols.copyTo(pending, values[i]);
      pending.uvarint(offsets[i]);
    }
    endSection(pending, body);
  }
}
