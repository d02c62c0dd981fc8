import { ByteWriter, type Task, TsdbError } from '@sediment-tsdb/bytes';
import type { WritableFile } from '@sediment-tsdb/fs';
import { IndexOutput } from './index-output.js';
import { encodeLabelIndex, LABEL_KEY_PARTS } from './label-indices.js';
import { PostingsBuilder, type PostingsLists } from './postings-builder.js';
import { POSTINGS_KEY_PARTS } from './postings-table.js';
import { beginSection, endSection, MAX_SECTION_BYTES } from './section.js';
import { SeriesChecker } from './series-checker.js';
import { encodeSeriesEntry, SERIES_ALIGNMENT } from './series-codec.js';
import type { SeriesEntry } from './series-entry.js';
import { ID_BYTES, sealPostings } from './stored-postings.js';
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
const WORDS_PER_STEP = 131_072;
/** The part count of a table entry, and an offset below 64 GiB. */
const MAX_ENTRY_OVERHEAD_BYTES = 7;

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
  private readonly symbolsOffset: number;
  private seriesOffset = 0;
  /** Present from the first series until `finish`. */
  private postings: PostingsBuilder | undefined;

  constructor(file: WritableFile, { maxSymbolTableBytes, maxIndexBytes }: IndexLimits = {}) {
    this.output = new IndexOutput(file, Math.min(maxIndexBytes ?? Infinity, MAX_INDEX_BYTES));
    this.maxSymbolTableBytes = Math.min(maxSymbolTableBytes ?? Infinity, MAX_SECTION_BYTES);
    encodeHeader(this.output.pending);
    this.symbolsOffset = this.output.position;
  }

  /** Copies the next symbol, in strictly ascending UTF-8 order. Refs count from 0. */
  addSymbol(bytes: Uint8Array): void {
    if (this.seriesOffset > 0) {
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
    const postings = this.postings ?? this.beginSeries();
    const output = this.output;
    output.align(SERIES_ALIGNMENT);
    const id = output.position / SERIES_ALIGNMENT;
    encodeSeriesEntry(output.pending, entry);
    output.endRecord();
    postings.add(id, entry, sharedSymbols);
    return id;
  }

  *finish(): Task {
    const builder = this.postings ?? this.beginSeries();
    this.postings = undefined;
    const output = this.output;
    const lists = yield* builder.build();
    const labelIndices = output.position;
    const labelOffsets = yield* this.writeLabelIndices(lists);
    const postings = output.position;
    output.align(ID_BYTES);
    const allOffset = output.position;
    yield* this.writePostings(lists);
    const labelIndexTable = output.position;
    this.writeLabelIndexTable(labelOffsets);
    const postingsTable = output.position;
    yield* this.writePostingsTable(lists, allOffset);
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

  private beginSeries(): PostingsBuilder {
    if (this.seriesOffset > 0) throw new TsdbError('CLOSED', 'the index is already finished');
    this.output.write(this.symbols.finish());
    this.seriesOffset = this.output.position;
    this.postings = new PostingsBuilder(this.symbols.count);
    return this.postings;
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

  private *writePostings({ words, starts }: PostingsLists): Task {
    for (let first = 0, last = 0, start = 0; first < starts.length; first = ++last) {
      while (last + 1 < starts.length && starts[last] - start < WORDS_PER_STEP) last++;
      this.output.write(sealPostings(words, start, starts.subarray(first, last + 1)));
      start = starts[last];
      yield;
    }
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

  private *writePostingsTable(lists: PostingsLists, allOffset: number): Task {
    const { names, values } = lists;
    let maxBytes = 0;
    for (let i = 0; i < names.length; i++) {
      maxBytes += this.symbols.storedSize(names[i]) + this.symbols.storedSize(values[i]);
      maxBytes += MAX_ENTRY_OVERHEAD_BYTES;
    }
    if (maxBytes > MAX_SECTION_BYTES) {
      throw this.output.tooLarge('the postings offset table', MAX_SECTION_BYTES);
    }
    const table = new ByteWriter(maxBytes + 64);
    const body = beginSection(table);
    table.u32(names.length + 1);
    table.u8(POSTINGS_KEY_PARTS);
    table.string('');
    table.string('');
    table.uvarint(allOffset);
    for (let first = 0; first < names.length; first += ENTRIES_PER_STEP) {
      this.encodeTableEntries(table, lists, first, allOffset);
      yield;
    }
    endSection(table, body);
    this.output.write(table.written());
  }

  private encodeTableEntries(
    table: ByteWriter,
    { names, values, starts }: PostingsLists,
    first: number,
    allOffset: number,
  ): void {
    const end = Math.min(first + ENTRIES_PER_STEP, names.length);
    for (let i = first; i < end; i++) {
      table.u8(POSTINGS_KEY_PARTS);
      this.symbols.copyTo(table, names[i]);
      this.symbols.copyTo(table, values[i]);
      table.uvarint(allOffset + ID_BYTES * starts[i]);
    }
  }
}
