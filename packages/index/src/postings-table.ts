/**
 * Where the postings list of each label is.
 *
 *   section( count u32 | (2 uvarint, name string, value string, offset uvarint)* )
 *
 * Entries are sorted by name and then value, except in version 1. The list of all series is under
 * the empty name and value.
 */
import {
  type ByteReader,
  compareBytes,
  compareUtf8,
  decodeUtf8,
  encodeUtf8,
  locate,
} from '@sediment-tsdb/bytes';
import { FileWindow, type IndexFile } from './file-window.js';
import { corruption, readSection } from './section.js';

export const POSTINGS_KEY_PARTS = 2;

/** The offset of one entry in this many is kept in memory. Each name starts a new group. */
const GROUP_SIZE = 32;
const MIN_ENTRY_BYTES = 4;

/** Takes the offset of a list in the file, and the position of its entry in the table. */
export type EntryVisitor = (value: string, offset: number, ordinal: number) => void;

interface NameRange {
  readonly firstGroup: number;
  readonly firstOrdinal: number;
  valueCount: number;
}

export class PostingsTable {
  readonly count: number;
  private readonly window: FileWindow;
  private readonly ranges = new Map<string, NameRange>();
  /** The offset of each group, and then of the end of the last. */
  private readonly groups: number[] = [];

  constructor(file: IndexFile, offset: number, version: number) {
    try {
      let source = file;
      let scan = new FileWindow(file);
      let body = readSection(scan, offset, 'postings offset table');
      this.count = body.u32();
      if (this.count * MIN_ENTRY_BYTES > body.remaining) {
        throw corruption('the postings offset table is cut short');
      }
      if (version === 1) {
        source = sortedCopy(file.path, body);
        scan = new FileWindow(source);
        body = scan.seek(0, source.size);
      }
      this.findGroups(scan, body);
      this.window = new FileWindow(source);
    } catch (error) {
      throw locate(error, file.path, offset);
    }
  }

  /** In order, the empty name included. */
  names(): string[] {
    return [...this.ranges.keys()];
  }

  /** Visits the entry of one label, if there is one. */
  find(name: string, value: string, visit: EntryVisitor): void {
    const range = this.ranges.get(name);
    if (range === undefined) return;
    const key = encodeUtf8(value);
    const group = this.countGroupsUpTo(range, key, false) - 1;
    if (group < 0) return;
    const input = this.seekGroup(range, group);
    for (let ordinal = range.firstOrdinal + GROUP_SIZE * group; input.remaining > 0; ordinal++) {
      const order = compareBytes(input.buffer, skipKey(input), input.offset, key);
      const offset = input.uvarint();
      if (order === 0) visit(value, offset, ordinal);
      if (order >= 0) return;
    }
  }

  /** Visits in order the entries of a name whose value starts with `prefix`. */
  scan(name: string, prefix: string, visit: EntryVisitor): void {
    const range = this.ranges.get(name);
    if (range === undefined) return;
    const [first, end] = this.groupsWithPrefix(range, prefix);
    for (let group = first; group < end; group++) {
      this.scanGroup(range, group, prefix, visit);
    }
  }

  /** No fewer than the entries that `scan` would visit, and at most two groups more. */
  scanLength(name: string, prefix: string): number {
    const range = this.ranges.get(name);
    if (range === undefined) return 0;
    const [first, end] = this.groupsWithPrefix(range, prefix);
    return Math.min(range.valueCount, GROUP_SIZE * (end - first));
  }

  private scanGroup(range: NameRange, group: number, prefix: string, visit: EntryVisitor): void {
    const input = this.seekGroup(range, group);
    const { buffer, offset: base } = input;
    // Decoding once and slicing is several times faster than decoding each value.
    const text = Buffer.from(buffer.buffer, buffer.byteOffset + base, input.remaining).toString(
      'latin1',
    );
    for (let ordinal = range.firstOrdinal + GROUP_SIZE * group; input.remaining > 0; ordinal++) {
      const start = skipKey(input);
      const end = input.offset;
      const offset = input.uvarint();
      const value = isAscii(buffer, start, end)
        ? text.slice(start - base, end - base)
        : decodeUtf8(buffer, start, end);
      if (prefix === '' || value.startsWith(prefix)) visit(value, offset, ordinal);
    }
  }

  private groupsWithPrefix(range: NameRange, prefix: string): [first: number, end: number] {
    if (prefix === '') return [0, Math.ceil(range.valueCount / GROUP_SIZE)];
    const key = encodeUtf8(prefix);
    const first = Math.max(0, this.countGroupsUpTo(range, key, false) - 1);
    return [first, this.countGroupsUpTo(range, key, true)];
  }

  /** How many groups start with a value no greater than `key`, or with one that extends a prefix. */
  private countGroupsUpTo(range: NameRange, key: Uint8Array, isPrefix: boolean): number {
    let low = 0;
    let high = Math.ceil(range.valueCount / GROUP_SIZE);
    while (low < high) {
      const middle = (low + high) >>> 1;
      const input = this.seekGroup(range, middle);
      const start = skipKey(input);
      const end = isPrefix ? Math.min(input.offset, start + key.length) : input.offset;
      if (compareBytes(input.buffer, start, end, key) <= 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  private seekGroup(range: NameRange, group: number): ByteReader {
    const start = this.groups[range.firstGroup + group];
    return this.window.seek(start, this.groups[range.firstGroup + group + 1] - start);
  }

  private findGroups(scan: FileWindow, body: ByteReader): void {
    const buffer = body.buffer;
    let range: NameRange | undefined;
    let name = '';
    let nameStart = 0;
    let nameEnd = 0;
    for (let ordinal = 0; ordinal < this.count; ordinal++) {
      const position = scan.position;
      if (body.u8() !== POSTINGS_KEY_PARTS) throw corruption('a postings key is not a label pair');
      const start = body.skip(body.uvarint());
      if (!range || compareBytes(buffer, start, body.offset, buffer, nameStart, nameEnd) !== 0) {
        const next = decodeUtf8(buffer, start, body.offset);
        if (range && compareUtf8(name, next) >= 0) {
          throw corruption('the names in the postings offset table are out of order');
        }
        [name, nameStart, nameEnd] = [next, start, body.offset];
        range = { firstGroup: this.groups.length, firstOrdinal: ordinal, valueCount: 0 };
        this.ranges.set(name, range);
      }
      if (range.valueCount++ % GROUP_SIZE === 0) this.groups.push(position);
      body.skip(body.uvarint());
      body.uvarint();
    }
    if (body.remaining > 0) {
      throw corruption('the postings offset table is longer than its count says');
    }
    this.groups.push(scan.position);
  }
}

/** Steps over the name and value of an entry, and returns where the value starts. */
function skipKey(input: ByteReader): number {
  input.skip(1);
  input.skip(input.uvarint());
  return input.skip(input.uvarint());
}

function isAscii(bytes: Uint8Array, start: number, end: number): boolean {
  let bits = 0;
  for (let at = start; at < end; at++) bits |= bytes[at];
  return bits < 0x80;
}

/** The entries of a version 1 table, put in order in memory so that the same searches serve. */
function sortedCopy(path: string, body: ByteReader): IndexFile {
  const entries: { name: string; value: string; bytes: Uint8Array }[] = [];
  while (body.remaining > 0) {
    const start = body.skip(1);
    const name = body.string();
    const value = body.string();
    body.uvarint();
    entries.push({ name, value, bytes: body.buffer.subarray(start, body.offset) });
  }
  entries.sort((a, b) => compareUtf8(a.name, b.name) || compareUtf8(a.value, b.value));
  const mapping = Buffer.concat(entries.map((entry) => entry.bytes));
  const read = (offset: number, length: number) => mapping.subarray(offset, offset + length);
  return { path, size: mapping.length, mapping, read };
}
