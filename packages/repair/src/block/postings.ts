/**
 * The second half of an index, which says again which series has which label.
 *
 *   postings list   section( count u32 | id u32 * count )
 *   postings table  section( count u32 | (2 uvarint, name string, value string, offset uvarint)* )
 *   label index     section( 1 u32 | count u32 | symbol u32 * count )
 *   label table     section( count u32 | (1 uvarint, name string, offset uvarint)* )
 */
import { readU32, type Task, TsdbError } from '@sediment-tsdb/bytes';
import { type IndexFile, parseWhole, type RawLabels, readRawText } from './index-file.js';

/** A row of an offset table. */
export interface TableRow {
  /** A name and value for a postings list, and a name alone for a label index. */
  readonly key: RawLabels;
  readonly offset: number;
}

const ROWS_PER_STEP = 1024;

/** Absent if the table is damaged. */
export function readTable(
  index: IndexFile,
  offset: number,
  keyParts: 1 | 2,
): TableRow[] | undefined {
  const body = index.section(offset);
  if (body === undefined) return undefined;
  return parseWhole(body, (input) => {
    const rows: TableRow[] = [];
    for (let left = input.u32(); left > 0; left--) {
      if (input.u8() !== keyParts) throw new TsdbError('CORRUPTION', 'a key has the wrong length');
      const name = readRawText(input);
      rows.push({
        key: keyParts === 1 ? [name] : [name, readRawText(input)],
        offset: input.uvarint(),
      });
    }
    return rows;
  });
}

/** The numbers of a list that has `headerWords` before them, the last of which counts them. */
export function readList(
  index: IndexFile,
  offset: number,
  headerWords: 1 | 2,
): Uint32Array | undefined {
  const body = index.section(offset);
  const start = 4 * headerWords;
  if (body === undefined || body.length !== start + 4 * readU32(body, start - 4)) return undefined;
  const numbers = new Uint32Array((body.length - start) / 4);
  for (let i = 0; i < numbers.length; i++) numbers[i] = readU32(body, start + 4 * i);
  return numbers;
}

/** What the postings say of some series. */
export interface ListedLabels {
  /** By id. The names are in no order. */
  readonly labels: Map<number, string[]>;
  /** Whether every list was read, so that no series lacks a label. */
  readonly isComplete: boolean;
}

/** Turns the postings inside out, for the series whose own record of their labels is lost. */
export function* labelsFromPostings(
  index: IndexFile,
  isWanted: (id: number) => boolean,
): Task<ListedLabels> {
  const labels = new Map<number, string[]>();
  const rows = readTable(index, index.postingsTable, 2);
  let isComplete = rows !== undefined;
  for (const [position, { key, offset }] of (rows ?? []).entries()) {
    if (position % ROWS_PER_STEP === 0) yield;
    if (key[0] === '') continue;
    const ids = readList(index, offset, 1);
    isComplete &&= ids !== undefined;
    for (const id of ids ?? []) {
      if (!isWanted(id)) continue;
      const known = labels.get(id);
      if (known === undefined) labels.set(id, [...key]);
      else known.push(...key);
    }
  }
  return { labels, isComplete };
}
