import { grow, type Task } from '@sediment-tsdb/bytes';
import { LabelNumbers } from './label-numbers.js';
import type { SeriesEntry } from './series-entry.js';
import { FRAME_WORDS, HEADER_WORDS } from './stored-postings.js';

/** Every postings list of an index, sorted by name and then value. */
export interface PostingsLists {
  readonly names: Uint32Array;
  readonly values: Uint32Array;
  /** The lists as they will lie in the file, with their frames still blank. */
  readonly words: Uint32Array;
  /** The list of all series is at 0. That of label `i` is `words[starts[i], starts[i + 1])`. */
  readonly starts: Uint32Array;
}

const FIRST_PAGE_WORDS = 1024;
const MAX_PAGE_WORDS = 65_536;
const RECORD_HEADER_WORDS = 3;

/**
 * Inverts series into postings lists. Series come in id order, so a counting sort leaves every
 * list sorted. Until then they wait in pages, without the labels that open the series before too:
 *
 *   id | label count | shared count | label number * (label count - shared count)
 */
export class PostingsBuilder {
  private readonly labels: LabelNumbers;
  private readonly fullPages: Uint32Array[] = [];
  private page = new Uint32Array(FIRST_PAGE_WORDS);
  private pageLength = 0;
  private seriesCount = 0;
  /** The label numbers of the series last added or scattered. */
  private current: Uint32Array = new Uint32Array(16);

  constructor(symbolCount: number) {
    this.labels = new LabelNumbers(symbolCount);
  }

  /** `sharedSymbols` is how many leading symbols the entry has in common with the one before. */
  add(id: number, { symbols, symbolCount }: SeriesEntry, sharedSymbols: number): void {
    const count = symbolCount >>> 1;
    const shared = sharedSymbols >>> 1;
    const recordWords = RECORD_HEADER_WORDS + count - shared;
    if (this.pageLength + recordWords > this.page.length) this.turnPage(recordWords);
    if (count > this.current.length) this.current = grow(this.current, count);
    const { page, current, labels } = this;
    let at = this.pageLength;
    page[at++] = id;
    page[at++] = count;
    page[at++] = shared;
    for (let i = shared; i < count; i++) {
      current[i] = labels.intern(symbols[2 * i], symbols[2 * i + 1]);
      page[at++] = current[i];
    }
    const seriesCounts = labels.seriesCounts;
    for (let i = 0; i < count; i++) seriesCounts[current[i]]++;
    this.pageLength = at;
    this.seriesCount++;
  }

  *build(): Task<PostingsLists> {
    const order = this.labels.sorted();
    yield;
    const cursors = new Uint32Array(order.length);
    const lists = this.layOut(order, cursors);
    let allCursor = HEADER_WORDS;
    for (const page of [...this.fullPages, this.page.subarray(0, this.pageLength)]) {
      yield;
      allCursor = this.scatter(page, lists.words, cursors, allCursor);
    }
    return lists;
  }

  /** Sets the cursor of each label number to the place of its first id. */
  private layOut(order: Uint32Array, cursors: Uint32Array): PostingsLists {
    const labels = this.labels;
    const names = new Uint32Array(order.length);
    const values = new Uint32Array(order.length);
    const starts = new Uint32Array(order.length + 1);
    let end = FRAME_WORDS + this.seriesCount;
    starts[0] = end;
    for (let i = 0; i < order.length; i++) {
      const label = order[i];
      names[i] = labels.names[label];
      values[i] = labels.values[label];
      cursors[label] = end + HEADER_WORDS;
      end += FRAME_WORDS + labels.seriesCounts[label];
      starts[i + 1] = end;
    }
    return { names, values, starts, words: new Uint32Array(end) };
  }

  /** Returns the new cursor in the list of all series. */
  private scatter(
    page: Uint32Array,
    words: Uint32Array,
    cursors: Uint32Array,
    allCursor: number,
  ): number {
    const current = this.current;
    let next = allCursor;
    for (let at = 0; at < page.length; ) {
      const id = page[at++];
      const count = page[at++];
      for (let i = page[at++]; i < count; i++) current[i] = page[at++];
      for (let i = 0; i < count; i++) words[cursors[current[i]]++] = id;
      words[next++] = id;
    }
    return next;
  }

  private turnPage(minWords: number): void {
    this.fullPages.push(this.page.subarray(0, this.pageLength));
    this.page = new Uint32Array(Math.max(minWords, Math.min(2 * this.page.length, MAX_PAGE_WORDS)));
    this.pageLength = 0;
  }
}
