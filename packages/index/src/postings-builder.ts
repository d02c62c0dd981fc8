import { grow, type Task } from '@sediment-tsdb/bytes';
import type { SeriesEntry } from './series-entry.js';

/** Every postings list of an index, sorted by name and then value. */
export interface PostingsLists {
  readonly names: Uint32Array;
  readonly values: Uint32Array;
  /** List `i` is `ids[starts[i], starts[i + 1])`. */
  readonly starts: Uint32Array;
  readonly ids: Uint32Array;
  readonly allIds: Uint32Array;
}

const SERIES_PER_STEP = 16_384;

/**
 * Inverts series into postings lists. Each distinct label gets a number, and a series is kept as
 * the numbers of its labels. Series come in id order, so a counting sort leaves every list sorted.
 */
export class PostingsBuilder {
  private labelCount = 0;
  private names: Uint32Array = new Uint32Array(64);
  private values: Uint32Array = new Uint32Array(64);
  private sizes: Uint32Array = new Uint32Array(64);
  /** An open-addressed hash table of label numbers plus one, at most half full. */
  private slots = new Uint32Array(128);

  private seriesCount = 0;
  private seriesIds: Uint32Array = new Uint32Array(64);
  /** The labels of series `i` are `seriesLabels[seriesStarts[i], seriesStarts[i + 1])`. */
  private seriesStarts: Uint32Array = new Uint32Array(65);
  private seriesLabels: Uint32Array = new Uint32Array(1024);

  /** `sharedSymbols` is how many leading symbols the entry has in common with the one before. */
  add(id: number, { symbols, symbolCount }: SeriesEntry, sharedSymbols: number): void {
    const series = this.seriesCount++;
    if (series === this.seriesIds.length) {
      this.seriesIds = grow(this.seriesIds, series + 1);
      this.seriesStarts = grow(this.seriesStarts, this.seriesIds.length + 1);
    }
    const start = this.seriesStarts[series];
    const count = symbolCount >>> 1;
    if (start + count > this.seriesLabels.length) {
      this.seriesLabels = grow(this.seriesLabels, start + count);
    }
    const labels = this.seriesLabels;
    const previous = series > 0 ? this.seriesStarts[series - 1] : 0;
    const shared = sharedSymbols >>> 1;
    for (let i = 0; i < count; i++) {
      const label =
        i < shared ? labels[previous + i] : this.intern(symbols[2 * i], symbols[2 * i + 1]);
      labels[start + i] = label;
      this.sizes[label]++;
    }
    this.seriesIds[series] = id;
    this.seriesStarts[series + 1] = start + count;
  }

  *build(symbolCount: number): Task<PostingsLists> {
    const count = this.labelCount;
    const numbers = new Uint32Array(count);
    for (let i = 0; i < count; i++) numbers[i] = i;
    const byValue = sortByKey(numbers, this.values, symbolCount);
    yield;
    const order = sortByKey(byValue, this.names, symbolCount);
    yield;
    const names = new Uint32Array(count);
    const values = new Uint32Array(count);
    const starts = new Uint32Array(count + 1);
    const cursors = new Uint32Array(count);
    for (let i = 0; i < count; i++) {
      const label = order[i];
      names[i] = this.names[label];
      values[i] = this.values[label];
      cursors[label] = starts[i];
      starts[i + 1] = starts[i] + this.sizes[label];
    }
    const ids = new Uint32Array(starts[count]);
    for (let first = 0; first < this.seriesCount; first += SERIES_PER_STEP) {
      yield;
      this.scatter(first, Math.min(first + SERIES_PER_STEP, this.seriesCount), cursors, ids);
    }
    return { names, values, starts, ids, allIds: this.seriesIds.subarray(0, this.seriesCount) };
  }

  private scatter(first: number, end: number, cursors: Uint32Array, ids: Uint32Array): void {
    const { seriesIds, seriesStarts, seriesLabels } = this;
    for (let series = first; series < end; series++) {
      const id = seriesIds[series];
      const stop = seriesStarts[series + 1];
      for (let at = seriesStarts[series]; at < stop; at++) ids[cursors[seriesLabels[at]]++] = id;
    }
  }

  private intern(name: number, value: number): number {
    const slot = this.findSlot(name, value);
    if (this.slots[slot] !== 0) return this.slots[slot] - 1;
    const label = this.labelCount++;
    this.names[label] = name;
    this.values[label] = value;
    this.slots[slot] = label + 1;
    if (this.labelCount === this.names.length) this.growLabels();
    return label;
  }

  private findSlot(name: number, value: number): number {
    const { slots, names, values } = this;
    const mask = slots.length - 1;
    const hash = Math.imul(Math.imul(name, 0x85ebca6b) + value, 0x9e3779b1);
    for (let slot = hash >>> Math.clz32(mask); ; slot = (slot + 1) & mask) {
      const label = slots[slot] - 1;
      if (label < 0 || (values[label] === value && names[label] === name)) return slot;
    }
  }

  private growLabels(): void {
    const capacity = 2 * this.labelCount;
    this.names = grow(this.names, capacity);
    this.values = grow(this.values, capacity);
    this.sizes = grow(this.sizes, capacity);
    this.slots = new Uint32Array(2 * capacity);
    for (let label = 0; label < this.labelCount; label++) {
      this.slots[this.findSlot(this.names[label], this.values[label])] = label + 1;
    }
  }
}

/** A stable counting sort of `items` by `keys[item]`, each below `keyCount`. */
function sortByKey(items: Uint32Array, keys: Uint32Array, keyCount: number): Uint32Array {
  const cursors = new Uint32Array(keyCount + 1);
  for (let i = 0; i < items.length; i++) cursors[keys[items[i]] + 1]++;
  for (let key = 0; key < keyCount; key++) cursors[key + 1] += cursors[key];
  const sorted = new Uint32Array(items.length);
  for (let i = 0; i < items.length; i++) sorted[cursors[keys[items[i]]]++] = items[i];
  return sorted;
}
