import type { Task } from '@sediment-tsdb/bytes';
import { SeriesEntry } from '@sediment-tsdb/index';
import {
  CONTENTS_BYTES,
  compareRawLabels,
  describeLabels,
  FRAME_BYTES,
  type IndexFile,
  type RawLabels,
} from './index-file.js';
import { readList, readTable, type TableRow } from './postings.js';

const WORK_PER_STEP = 32_768;
const WORK_PER_LIST = 32;

/**
 * Checks the postings and label indices against the series.
 *
 * Each series keeps the sum of a hash of its labels, and each list that names it takes that label's
 * hash away again. So a series costs two numbers, however many labels it has.
 */
export class PostingsCheck {
  private readonly index: IndexFile;
  private readonly ids: number[] = [];
  private readonly balances: number[] = [];
  private readonly sectionStarts: number[] = [];
  private readonly sectionEnds: number[] = [];

  constructor(index: IndexFile) {
    this.index = index;
  }

  /** Series come in order of id. */
  addSeries(id: number, labels: RawLabels): void {
    let balance = hashLabel('', '');
    for (let i = 0; i < labels.length; i += 2) {
      balance = (balance + hashLabel(labels[i], labels[i + 1])) | 0;
    }
    this.ids.push(id);
    this.balances.push(balance);
  }

  hasSeries(id: number): boolean {
    return this.positionOf(id) >= 0;
  }

  /** Adds to the damage of the index. `seriesEnd` is where its last series ends. */
  *run(seriesEnd: number): Task {
    const { index } = this;
    if (index.contents === undefined) return;
    // Once something is unreadable, all that disagrees with it would only repeat the fault.
    const areSeriesSound = index.damage.length === 0;
    const rows = this.readTable(index.postingsTable, 2, 'postings');
    if (rows !== undefined) yield* this.checkLists(rows, areSeriesSound);
    if (index.damage.length === 0) this.checkBalances();
    const { labelIndexTable } = index.contents;
    if (labelIndexTable !== 0 && labelIndexTable !== index.postingsTable) {
      yield* this.checkLabelIndices(labelIndexTable, index.damage.length === 0 ? rows : undefined);
    }
    if (index.damage.length === 0) this.checkPadding(seriesEnd);
  }

  private *checkLists(rows: readonly TableRow[], areSeriesSound: boolean): Task {
    const { index, balances } = this;
    let work = 0;
    for (const [row, { key, offset }] of rows.entries()) {
      const subject = (): string =>
        `the postings list of ${key[0] === '' ? 'all series' : describeLabels(key)}`;
      if (!index.isVersion1 && row > 0 && compareRawLabels(rows[row - 1].key, key) >= 0) {
        index.fault(index.postingsTable, `${subject()} is out of order in the offset table`);
      }
      const ids = this.readList(offset, 1);
      if (ids === undefined) {
        index.fault(offset, `${subject()} is damaged`);
      } else if (ids.some((id, i) => i > 0 && id <= ids[i - 1])) {
        index.fault(offset, `${subject()} does not ascend`);
      } else if (areSeriesSound) {
        const hash = hashLabel(key[0], key[1]);
        for (const id of ids) {
          const position = this.positionOf(id);
          if (position >= 0) balances[position] = (balances[position] - hash) | 0;
          else index.fault(offset, `${subject()} names series ${id}, which does not exist`);
        }
      }
      work += WORK_PER_LIST + (ids?.length ?? 0);
      if (work < WORK_PER_STEP) continue;
      work = 0;
      yield;
    }
  }

  private checkBalances(): void {
    const { index } = this;
    const entry = new SeriesEntry();
    for (const [position, balance] of this.balances.entries()) {
      if (balance === 0) continue;
      const offset = this.ids[position] * index.alignment;
      index.readSeries(offset, entry);
      index.fault(offset, 'the postings give this series other labels', index.labelsOf(entry));
    }
  }

  private *checkLabelIndices(tableOffset: number, postings: readonly TableRow[] | undefined): Task {
    const { index } = this;
    const valuesByName = new Map<string, Set<string | undefined>>();
    for (const { key } of postings ?? []) {
      valuesByName.set(key[0], (valuesByName.get(key[0]) ?? new Set()).add(key[1]));
    }
    for (const { key, offset } of this.readTable(tableOffset, 1, 'label') ?? []) {
      const subject = `the label index of "${Buffer.from(key[0], 'latin1')}"`;
      const refs = this.readList(offset, 2);
      const values = valuesByName.get(key[0]);
      if (refs === undefined) {
        index.fault(offset, `${subject} is damaged`);
      } else if (postings !== undefined) {
        const isKnown = (ref: number): boolean => values?.delete(index.symbol(ref)) ?? false;
        if (!refs.every(isKnown) || (values?.size ?? 0) > 0) {
          index.fault(offset, `${subject} has other values than the postings`);
        }
      }
      yield;
    }
  }

  /** No checksum covers the bytes between sections. */
  private checkPadding(seriesEnd: number): void {
    const { index } = this;
    const starts = Float64Array.from([...this.sectionStarts, index.window.size - CONTENTS_BYTES]);
    const ends = Float64Array.from([seriesEnd, ...this.sectionEnds]).sort();
    for (const [i, start] of starts.sort().entries()) {
      const offset = index.window.skipZeros(ends[i], start);
      if (offset < start) index.fault(offset, 'the padding between two sections is not zero');
    }
  }

  private readTable(offset: number, keyParts: 1 | 2, name: string): TableRow[] | undefined {
    const rows = readTable(this.index, offset, keyParts);
    if (rows === undefined) this.index.fault(offset, `the ${name} offset table is damaged`);
    else this.cover(offset, this.index.section(offset)?.length ?? 0);
    return rows;
  }

  private readList(offset: number, headerWords: 1 | 2): Uint32Array | undefined {
    const list = readList(this.index, offset, headerWords);
    if (list !== undefined) this.cover(offset, 4 * (headerWords + list.length));
    return list;
  }

  private cover(offset: number, bodyBytes: number): void {
    this.sectionStarts.push(offset);
    this.sectionEnds.push(offset + FRAME_BYTES + bodyBytes);
  }

  private positionOf(id: number): number {
    const { ids } = this;
    let low = 0;
    for (let high = ids.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if (ids[middle] < id) low = middle + 1;
      else high = middle;
    }
    return ids[low] === id ? low : -1;
  }
}

function hashLabel(name: string, value: string): number {
  return hashText(value, hashText(name, 0x811c9dc5) ^ name.length);
}

function hashText(text: string, seed: number): number {
  let hash = seed;
  for (let i = 0; i < text.length; i++) {
    hash = Math.imul(hash ^ text.charCodeAt(i), 0x5bd1e995);
    hash ^= hash >>> 15;
  }
  return hash | 0;
}
