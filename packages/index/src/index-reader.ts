import { locate } from '@sediment-tsdb/bytes';
import type { ReadableFile } from '@sediment-tsdb/fs';
import type { Matcher } from '@sediment-tsdb/labels';
import { FileWindow } from './file-window.js';
import { type LabelIndex, readLabelIndices } from './label-indices.js';
import { PostingsReader } from './postings-reader.js';
import { PostingsTable } from './postings-table.js';
import { CHECKSUM_BYTES, corruption } from './section.js';
import { type PostingsSource, selectPostings } from './select-postings.js';
import { decodeSeriesBody, SERIES_ALIGNMENT } from './series-codec.js';
import { SeriesEntry } from './series-entry.js';
import { toArray } from './stored-postings.js';
import { SymbolTable } from './symbol-table.js';
import {
  type IndexSection,
  listSections,
  readTableOfContents,
  readVersion,
  type TableOfContents,
} from './table-of-contents.js';

/** A row of the postings offset table. */
export interface PostingsEntry {
  readonly name: string;
  readonly value: string;
  /** Where the list is in the file. */
  readonly offset: number;
  /** Reads and verifies the list. */
  ids(): Uint32Array;
}

const MAX_LENGTH_BYTES = 5;

/**
 * Reads an index of version 1, 2 or 3 in place. The caller keeps the file open, and closes it.
 *
 * Opening reads only the header and the table of contents. Every other part is verified when it is
 * first used, so any call may throw `CORRUPTION`. Symbol refs are ordinals in UTF-8 order and
 * series ids ascend in label order, in every version.
 */
export class IndexReader implements PostingsSource {
  readonly version: number;
  readonly toc: TableOfContents;
  /** In file order. */
  readonly sections: readonly IndexSection[];
  private readonly file: ReadableFile;
  private readonly seriesWindow: FileWindow;
  private readonly seriesEnd: number;
  private readonly scratch = new SeriesEntry();
  private loadedSymbols: SymbolTable | undefined;
  private loadedLists: PostingsReader | undefined;

  constructor(file: ReadableFile) {
    this.file = file;
    this.version = readVersion(file);
    this.toc = readTableOfContents(file);
    this.sections = listSections(this.toc, file.size);
    this.seriesWindow = new FileWindow(file);
    const series = this.sections.find((section) => section.name === 'series');
    this.seriesEnd = this.toc.series + (series?.sizeBytes ?? 0);
  }

  get symbolCount(): number {
    return this.symbols.count;
  }

  symbol(ref: number): string {
    return this.symbols.text(ref);
  }

  /** A view that stays valid while the file is open, and must not be changed. */
  symbolBytes(ref: number): Uint8Array {
    return this.symbols.bytes(ref);
  }

  /** Where the entry of a series is in the file. */
  seriesOffset(id: number): number {
    return this.version === 1 ? id : id * SERIES_ALIGNMENT;
  }

  /** Replaces the contents of `entry`. */
  readSeries(id: number, entry: SeriesEntry): void {
    const offset = this.seriesOffset(id);
    const window = this.seriesWindow;
    try {
      if (!(offset >= this.toc.series && offset < this.seriesEnd)) {
        throw corruption(`series ${id} is outside the series section`);
      }
      const length = window.seek(offset, MAX_LENGTH_BYTES).uvarint();
      if (window.position + length + CHECKSUM_BYTES > this.seriesEnd) {
        throw corruption(`series ${id} runs past the end of the series section`);
      }
      decodeSeriesBody(window.seek(window.position, length + CHECKSUM_BYTES), length, entry);
      this.symbols.resolve(entry);
    } catch (error) {
      throw locate(error, this.file.path, offset);
    }
  }

  /** In UTF-8 order. */
  labelNames(): string[] {
    return this.lists.table.names().filter((name) => name !== '');
  }

  /** In UTF-8 order. */
  labelValues(name: string): string[] {
    const values: string[] = [];
    this.lists.table.scan(name, '', (value) => {
      if (value !== '') values.push(value);
    });
    return values;
  }

  /** The ids of the series that satisfy every matcher, in label order and owned by the caller. */
  select(matchers: readonly Matcher[]): Uint32Array {
    const lists = this.lists;
    return selectPostings(
      {
        allPostings: () => lists.all(),
        postings: (name, value) => lists.find(name, value) ?? new Uint32Array(0),
        postingsWhere: (name, test, prefix) => lists.where(name, test, prefix),
        scanLength: (name, prefix) => lists.table.scanLength(name, prefix),
        seriesValue: (id, name) => this.readLabel(id, name),
      },
      matchers,
    );
  }

  allPostings(): Uint32Array {
    return toArray(this.lists.all());
  }

  postings(name: string, value: string): Uint32Array {
    return this.lists.find(name, value)?.decode() ?? new Uint32Array(0);
  }

  postingsWhere(name: string, test: (value: string) => boolean, prefix: string): Uint32Array[] {
    return this.lists.where(name, test, prefix).map(toArray);
  }

  /** Walks the postings offset table. The list of all series comes first, under the empty name. */
  *postingsEntries(): Generator<PostingsEntry, void, void> {
    const lists = this.lists;
    for (const name of lists.table.names()) {
      const entries: PostingsEntry[] = [];
      lists.table.scan(name, '', (value, offset, ordinal) => {
        entries.push({ name, value, offset, ids: () => lists.at(offset, ordinal).decode() });
      });
      yield* entries;
    }
  }

  /** Verifies and lists the sections that only Prometheus before 2.15 reads. There may be none. */
  labelIndices(): LabelIndex[] {
    return readLabelIndices(this.file, this.toc);
  }

  private readLabel(id: number, name: string): string {
    this.readSeries(id, this.scratch);
    const { symbols, symbolCount } = this.scratch;
    for (let i = 0; i < symbolCount; i += 2) {
      if (this.symbol(symbols[i]) === name) return this.symbol(symbols[i + 1]);
    }
    return '';
  }

  private get symbols(): SymbolTable {
    this.loadedSymbols ??= new SymbolTable(this.file, this.toc.symbols, this.version);
    return this.loadedSymbols;
  }

  private get lists(): PostingsReader {
    this.loadedLists ??= new PostingsReader(
      this.file,
      new PostingsTable(this.file, this.toc.postingsTable, this.version),
    );
    return this.loadedLists;
  }
}
