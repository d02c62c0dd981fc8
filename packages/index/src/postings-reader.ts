import { type ByteReader, grow, locate, readU32 } from '@sediment-tsdb/bytes';
import { FileWindow, type IndexFile } from './file-window.js';
import { sortIds } from './postings-algebra.js';
import type { PostingsTable } from './postings-table.js';
import { corruption } from './section.js';
import {
  ID_BYTES,
  type Postings,
  StoredPostings,
  seekPostings,
  verifyPostings,
} from './stored-postings.js';

/** A scan gathers shorter lists into one, which is cheaper than an object for each. */
const MIN_SEPARATE_LIST_BYTES = 1024 * ID_BYTES;

/** The postings lists of an index. Each is verified the first time that it is used. */
export class PostingsReader {
  readonly table: PostingsTable;
  private readonly file: IndexFile;
  private readonly window: FileWindow;
  /** A bit for each entry of the table. */
  private readonly verified: Uint8Array;

  constructor(file: IndexFile, table: PostingsTable) {
    this.table = table;
    this.file = file;
    this.window = new FileWindow(file);
    this.verified = new Uint8Array(Math.ceil(table.count / 8));
  }

  all(): Postings {
    const list = this.find('', '');
    if (list !== undefined) return list;
    if (this.table.count === 0) return new Uint32Array(0);
    throw locate(corruption('the list of all series is missing'), this.file.path);
  }

  find(name: string, value: string): StoredPostings | undefined {
    let list: StoredPostings | undefined;
    this.table.find(name, value, (_, offset, ordinal) => {
      list = this.at(offset, ordinal);
    });
    return list;
  }

  at(offset: number, ordinal: number): StoredPostings {
    const input = this.seek(offset, ordinal);
    return new StoredPostings(input.bytes(input.remaining));
  }

  where(name: string, test: (value: string) => boolean, prefix: string): Postings[] {
    const lists: Postings[] = [];
    let gathered = new Uint32Array(16);
    let count = 0;
    this.table.scan(name, prefix, (value, offset, ordinal) => {
      if (!test(value)) return;
      const input = this.seek(offset, ordinal);
      const { buffer, end, remaining } = input;
      if (remaining >= MIN_SEPARATE_LIST_BYTES) {
        lists.push(new StoredPostings(input.bytes(remaining)));
        return;
      }
      const needed = count + remaining / ID_BYTES;
      if (needed > gathered.length) gathered = grow(gathered, needed);
      for (let at = input.offset; at < end; at += ID_BYTES) gathered[count++] = readU32(buffer, at);
    });
    if (count > 0) lists.push(sortIds(gathered.subarray(0, count)));
    return lists;
  }

  private seek(offset: number, ordinal: number): ByteReader {
    const bit = 1 << (ordinal & 7);
    try {
      if ((this.verified[ordinal >>> 3] & bit) === 0) {
        verifyPostings(this.window, offset);
        this.verified[ordinal >>> 3] |= bit;
      }
      return seekPostings(this.window, offset);
    } catch (error) {
      throw locate(error, this.file.path, offset);
    }
  }
}
