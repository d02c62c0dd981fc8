import type { Labels } from '@sediment-tsdb/labels';

export const MINUTE = 60_000;
export const HOUR: number = 60 * MINUTE;

/** Late in 2023, at the start of a compaction window of every level. */
export const START: number = 973 * 486 * HOUR;

/**
 * Samples as pure functions of a series' number and a scrape's number. Any process can therefore
 * make any part of the same input, in any order.
 */
export interface Dataset {
  readonly series: number;
  /** The name comes first, and the other labels in sorted order. */
  labels(series: number): Labels;
  time(series: number, scrape: number): number;
  value(series: number, scrape: number): number;
  /** Every series' number, in the order of their labels. */
  inLabelOrder(): Iterable<number>;
}

/** A number in [0, 1) that looks random, and depends only on the two arguments. */
export function noise(first: number, second: number): number {
  return (scramble(scramble(first + 1) + Math.imul(second, 0x9e3779b1)) >>> 0) / 2 ** 32;
}

/** The finishing mix of MurmurHash3. */
export function scramble(input: number): number {
  const once = Math.imul(input ^ (input >>> 16), 0x85ebca6b);
  const twice = Math.imul(once ^ (once >>> 13), 0xc2b2ae35);
  return twice ^ (twice >>> 16);
}

/** Whether item `index` is among a `share` of all items, spread evenly. */
export function isInShare(index: number, share: number): boolean {
  return Math.ceil((index + 1) * share) > Math.ceil(index * share);
}

export function count<Item>(length: number, make: (index: number) => Item): Item[] {
  return Array.from({ length }, (_, index) => make(index));
}
