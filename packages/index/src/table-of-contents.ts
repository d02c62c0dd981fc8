/**
 * The two ends of an index file.
 *
 *   magic u32 | version u8 | sections... | offset u64 * 6 | crc32c u32
 *
 * The checksum covers the six offsets. They are taken before padding, and an absent section has
 * either zero or the offset of another.
 */
import { type ByteWriter, locate, TsdbError } from '@sediment-tsdb/bytes';
import { FileWindow, type IndexFile } from './file-window.js';
import { CHECKSUM_BYTES, checkChecksum, corruption } from './section.js';

/** The offset in the file of each section. */
export interface TableOfContents {
  readonly symbols: number;
  readonly series: number;
  readonly labelIndices: number;
  readonly labelIndexTable: number;
  readonly postings: number;
  readonly postingsTable: number;
}

export interface IndexSection {
  readonly name: keyof TableOfContents;
  readonly offset: number;
  readonly sizeBytes: number;
}

const MAGIC = 0xbaaad700;
const WRITTEN_VERSION = 2;
const NEWEST_VERSION = 3;
const HEADER_BYTES = 5;
const TOC_BYTES = 52;

const FILE_ORDER = [
  'symbols',
  'series',
  'labelIndices',
  'postings',
  'labelIndexTable',
  'postingsTable',
] as const;

export function encodeHeader(output: ByteWriter): void {
  output.u32(MAGIC);
  output.u8(WRITTEN_VERSION);
}

export function readVersion(file: IndexFile): number {
  const place = { file: file.path, offset: 0 };
  if (file.size < HEADER_BYTES) throw tooShort(file);
  const header = new FileWindow(file).seek(0, HEADER_BYTES);
  if (header.u32() !== MAGIC) {
    throw locate(corruption('wrong magic number for a Prometheus index'), file.path, 0);
  }
  const version = header.u8();
  if (version >= 1 && version <= NEWEST_VERSION) return version;
  const reason = `index version ${version} is unknown; versions 1 to ${NEWEST_VERSION} can be read`;
  throw new TsdbError('UNSUPPORTED_FORMAT', reason, place);
}

export function encodeTableOfContents(output: ByteWriter, toc: TableOfContents): void {
  const start = output.length;
  output.u64(toc.symbols);
  output.u64(toc.series);
  output.u64(toc.labelIndices);
  output.u64(toc.labelIndexTable);
  output.u64(toc.postings);
  output.u64(toc.postingsTable);
  output.checksum(start);
}

export function readTableOfContents(file: IndexFile): TableOfContents {
  const offset = file.size - TOC_BYTES;
  if (offset < HEADER_BYTES) throw tooShort(file);
  try {
    const input = new FileWindow(file).seek(offset, TOC_BYTES);
    checkChecksum(input, TOC_BYTES - CHECKSUM_BYTES, 'table of contents');
    const toc: TableOfContents = {
      symbols: input.u64(),
      series: input.u64(),
      labelIndices: input.u64(),
      labelIndexTable: input.u64(),
      postings: input.u64(),
      postingsTable: input.u64(),
    };
    if (FILE_ORDER.some((name) => toc[name] > offset)) {
      throw corruption('the table of contents points past the end of the file');
    }
    return toc;
  } catch (error) {
    throw locate(error, file.path, offset);
  }
}

/** The sections in file order. Each runs to the start of the next, so its padding is counted. */
export function listSections(toc: TableOfContents, fileSize: number): IndexSection[] {
  const names = FILE_ORDER.filter((name) => toc[name] > 0).sort((a, b) => toc[a] - toc[b]);
  return names.map((name, i) => {
    const end = i + 1 < names.length ? toc[names[i + 1]] : fileSize - TOC_BYTES;
    return { name, offset: toc[name], sizeBytes: end - toc[name] };
  });
}

function tooShort(file: IndexFile): unknown {
  return locate(corruption(`${file.size} bytes are too few for an index`), file.path);
}
