import { SeriesEntry } from '@sediment-tsdb/index';
import type { IndexFile, RawLabels } from './index-file.js';

/** A stretch of the series section. */
export type Scanned = { readonly offset: number; readonly end: number } & (
  | { readonly kind: 'series'; readonly id: number; readonly entry: SeriesEntry }
  | { readonly kind: 'unreadable' | 'bad padding' }
);

/** Among damaged bytes most lengths are noise, and trying a long one costs a long checksum. */
const MAX_GUESSED_BYTES = 256 * 1024;
const GUESSES_PER_STEP = 4096;
const SECTION_ALIGNMENT = 4;

/**
 * Walks the series of an index by their own lengths and checksums, with no help from the postings.
 * The entry is reused. An `undefined` only lets the caller pause.
 */
export function* scanSeries(index: IndexFile): Generator<Scanned | undefined, void, void> {
  const { window, seriesLimit, alignment } = index;
  const entry = new SeriesEntry();
  for (let previousEnd = index.seriesStart; ; ) {
    const offset = index.nextSeriesOffset(previousEnd);
    if (offset >= seriesLimit) return;
    const end = index.readSeries(offset, entry);
    if (end !== undefined) {
      if (window.skipZeros(previousEnd, offset) < offset) {
        yield { kind: 'bad padding', offset: previousEnd, end: offset };
      }
      yield { kind: 'series', offset, end, id: offset / alignment, entry };
      previousEnd = end;
      continue;
    }
    if (index.section(Math.ceil(previousEnd / SECTION_ALIGNMENT) * SECTION_ALIGNMENT)) return;
    let next = offset + alignment;
    for (let guesses = 1; next < seriesLimit; next += alignment) {
      if (index.readSeries(next, entry, MAX_GUESSED_BYTES) !== undefined) break;
      if (guesses++ % GUESSES_PER_STEP === 0) yield;
    }
    previousEnd = Math.min(next, seriesLimit);
    yield { kind: 'unreadable', offset, end: previousEnd };
  }
}

/** Whether there are labels, and their names are not empty and strictly ascend. */
export function hasOrderedNames(labels: RawLabels): boolean {
  for (let i = 0; i < labels.length; i += 2) if (labels[i] <= (labels[i - 2] ?? '')) return false;
  return labels.length > 0;
}

/** The labels in order of name. Of two values for one name the first stays. */
export function orderLabels(labels: RawLabels): RawLabels {
  if (hasOrderedNames(labels)) return labels;
  const values = new Map<string, string>();
  for (let i = labels.length - 2; i >= 0; i -= 2) values.set(labels[i], labels[i + 1]);
  values.delete('');
  return [...values].sort(([a], [b]) => (a < b ? -1 : 1)).flat();
}
