/**
 * An index, read without faith in any of its parts.
 *
 *   magic u32 | version u8 | symbols | series | label indices | postings | tables | contents
 *   section: length u32 | body | crc32c u32
 *
 * Symbols follow the header, and series follow the symbols, so both can be found without the table
 * of contents. Texts are held with one character for each byte: they then sort as the index does,
 * and bytes that are not UTF-8 survive a rewrite.
 */
import { ByteReader, hasCode, readU32, TsdbError } from '@sediment-tsdb/bytes';
import { decodeSeriesBody, SeriesEntry, type TableOfContents } from '@sediment-tsdb/index';
import { formatLabels } from '@sediment-tsdb/labels';
import { CHECKSUM_BYTES, type FileWindow } from '../file-window.js';
import { type Finding, isFutureVersion } from '../findings.js';

/** Name, value, name, value, with one character for each byte. */
export type RawLabels = readonly string[];

const MAGIC = 0xbaaad700;
const NEWEST_VERSION = 3;
const HEADER_BYTES = 5;
const LENGTH_BYTES = 4;
export const CONTENTS_BYTES = 52;
/** What a section has besides its body. */
export const FRAME_BYTES: number = LENGTH_BYTES + CHECKSUM_BYTES;
const SERIES_ALIGNMENT = 16;
const ENTRIES_THAT_TELL_THE_VERSION = 16;

export class IndexFile {
  readonly window: FileWindow;
  readonly damage: Finding[] = [];
  /** Absent if it is damaged. */
  readonly contents: TableOfContents | undefined;
  /** Absent if they are damaged. */
  readonly symbols: readonly string[] | undefined;
  /** Taken even from a damaged table of contents: the checksum there will tell if it is right. */
  readonly postingsTable: number;
  readonly seriesStart: number;
  /** No series lies beyond this. */
  readonly seriesLimit: number;
  /** In version 1 series are not aligned, and ids and symbol refs are offsets. */
  isVersion1: boolean;
  private readonly symbolOffsets: number[] = [];
  private ordinalsByOffset: Map<number, number> | undefined;

  constructor(window: FileWindow) {
    this.window = window;
    this.isVersion1 = this.readVersion() === 1;
    const symbolTable = this.section(HEADER_BYTES);
    this.symbols = symbolTable && parseWhole(symbolTable, (input) => this.parseSymbols(input));
    if (this.symbols === undefined) this.fault(HEADER_BYTES, 'the symbol table is damaged');
    const symbolsEnd = symbolTable && HEADER_BYTES + FRAME_BYTES + symbolTable.length;

    const stored = parseContents(window.read(window.size - CONTENTS_BYTES, CONTENTS_BYTES));
    this.contents = this.checkContents(stored, symbolsEnd);
    this.postingsTable = stored?.postingsTable ?? 0;
    this.seriesStart = symbolsEnd ?? this.contents?.series ?? HEADER_BYTES;
    this.seriesLimit = this.contents?.labelIndices || this.contents?.postings || window.size;
    this.correctVersion();
  }

  /** The distance between the places where a series may start. */
  get alignment(): number {
    return this.isVersion1 ? 1 : SERIES_ALIGNMENT;
  }

  fault(offset: number, message: string, labels?: RawLabels): void {
    const file = this.window.path;
    this.damage.push({ file, offset, ...(labels && { series: describeLabels(labels) }), message });
  }

  /** The body of the section at `offset`, if it is sound. */
  section(offset: number): Uint8Array | undefined {
    const header = this.window.read(offset, LENGTH_BYTES);
    const length = header.length === LENGTH_BYTES ? readU32(header, 0) : 0;
    // Every body starts with a count, and zeros would pass for an empty one.
    return length < 4 ? undefined : this.window.readVerified(offset + LENGTH_BYTES, length);
  }

  /** Where the series after one that ends at `offset` starts. */
  nextSeriesOffset(offset: number): number {
    if (this.isVersion1) return this.window.skipZeros(offset, offset + SERIES_ALIGNMENT);
    return Math.ceil(offset / SERIES_ALIGNMENT) * SERIES_ALIGNMENT;
  }

  /** Fills `entry` and returns where it ends, if a sound one of at most `maxBytes` is there. */
  readSeries(offset: number, entry: SeriesEntry, maxBytes: number = Infinity): number | undefined {
    const [length, start] = this.window.readLength(offset);
    if (length === 0 || length > maxBytes || !this.window.readVerified(start, length)) {
      return undefined;
    }
    try {
      const input = new ByteReader(this.window.read(start, length + CHECKSUM_BYTES));
      decodeSeriesBody(input, length, entry);
      return start + length + CHECKSUM_BYTES;
    } catch (error) {
      if (!hasCode(error, 'CORRUPTION')) throw error;
      return undefined;
    }
  }

  symbol(ref: number): string | undefined {
    if (!this.isVersion1) return this.symbols?.[ref];
    this.ordinalsByOffset ??= new Map(this.symbolOffsets.map((offset, i) => [offset, i]));
    return this.symbols?.[this.ordinalsByOffset.get(ref) ?? -1];
  }

  /** Absent if a symbol is unknown. */
  labelsOf({ symbols, symbolCount }: SeriesEntry): RawLabels | undefined {
    const labels: string[] = [];
    for (let i = 0; i < symbolCount; i++) {
      const symbol = this.symbol(symbols[i]);
      if (symbol === undefined) return undefined;
      labels.push(symbol);
    }
    return labels;
  }

  private readVersion(): number {
    const header = this.window.read(0, HEADER_BYTES);
    const version = header[4];
    if (header.length < HEADER_BYTES || readU32(header, 0) !== MAGIC) {
      this.fault(0, 'the header of the index is damaged');
    } else if (isFutureVersion(version, NEWEST_VERSION)) {
      const reason = `index version ${version} is unknown`;
      throw new TsdbError('UNSUPPORTED_FORMAT', reason, { file: this.window.path });
    } else if (version < 1 || version > NEWEST_VERSION) {
      this.fault(4, `the version byte is ${version}`);
    }
    return version;
  }

  /** Read in the wrong version, a series could take the labels of another. */
  private correctVersion(): void {
    const asDeclared = this.countFirstSeries();
    this.isVersion1 = !this.isVersion1;
    if (this.countFirstSeries() > asDeclared) this.fault(4, 'the series are of another version');
    else this.isVersion1 = !this.isVersion1;
  }

  private countFirstSeries(): number {
    const entry = new SeriesEntry();
    let found = 0;
    let end: number | undefined = this.seriesStart;
    for (; found < ENTRIES_THAT_TELL_THE_VERSION; found++) {
      end = this.readSeries(this.nextSeriesOffset(end), entry);
      if (end === undefined || (this.symbols && !this.labelsOf(entry))) break;
    }
    return found;
  }

  private parseSymbols(input: ByteReader): string[] {
    const symbols: string[] = [];
    for (let left = input.u32(); left > 0; left--) {
      const offset = HEADER_BYTES + LENGTH_BYTES + input.offset;
      const symbol = readRawText(input);
      if (symbols.length > 0 && symbol <= symbols[symbols.length - 1]) {
        this.fault(offset, `symbol ${symbols.length} does not sort after the one before it`);
      }
      symbols.push(symbol);
      this.symbolOffsets.push(offset);
    }
    return symbols;
  }

  private checkContents(
    stored: TableOfContents | undefined,
    symbolsEnd: number | undefined,
  ): TableOfContents | undefined {
    const offset = Math.max(0, this.window.size - CONTENTS_BYTES);
    if (!stored || !this.window.readVerified(offset, CONTENTS_BYTES - CHECKSUM_BYTES)) {
      this.fault(offset, 'the table of contents is damaged, or the file is cut short');
      return undefined;
    }
    const { symbols, series, labelIndices, postings, labelIndexTable, postingsTable } = stored;
    const inFileOrder = [
      ...[symbols, series, labelIndices || series],
      ...[postings, labelIndexTable || postings, postingsTable, offset],
    ];
    const isOrdered = inFileOrder.every((place, i) => i === 0 || place >= inFileOrder[i - 1]);
    if (isOrdered && symbols === HEADER_BYTES && series === (symbolsEnd ?? series)) return stored;
    this.fault(offset, 'the table of contents does not agree with the sections');
    return undefined;
  }
}

/** What `parse` makes of a section's body, if it takes exactly all of it. */
export function parseWhole<Result>(
  body: Uint8Array,
  parse: (input: ByteReader) => Result,
): Result | undefined {
  try {
    const input = new ByteReader(Buffer.from(body.buffer, body.byteOffset, body.length));
    const result = parse(input);
    return input.remaining === 0 ? result : undefined;
  } catch (error) {
    if (!hasCode(error, 'CORRUPTION')) throw error;
    return undefined;
  }
}

/** For the input that `parseWhole` gives. */
export function readRawText(input: ByteReader): string {
  return (input.buffer as Buffer).toString('latin1', input.skip(input.uvarint()), input.offset);
}

export function describeLabels(labels: RawLabels): string {
  return formatLabels(labels.map((text) => Buffer.from(text, 'latin1').toString()));
}

export function compareRawLabels(a: RawLabels, b: RawLabels): number {
  for (let i = 0; i < a.length && i < b.length; i++) if (a[i] !== b[i]) return a[i] < b[i] ? -1 : 1;
  return a.length - b.length;
}

function parseContents(bytes: Uint8Array): TableOfContents | undefined {
  if (bytes.length < CONTENTS_BYTES) return undefined;
  const input = new ByteReader(bytes);
  return {
    symbols: input.u64(),
    series: input.u64(),
    labelIndices: input.u64(),
    labelIndexTable: input.u64(),
    postings: input.u64(),
    postingsTable: input.u64(),
  };
}
