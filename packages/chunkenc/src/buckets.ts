import type { BucketSpan } from './histogram.js';

type Spans = readonly BucketSpan[];

export function bucketCount(spans: Spans): number {
  let count = 0;
  for (const span of spans) count += span.length;
  return count;
}

/** The index of each bucket, ascending. */
export function bucketIndexes(spans: Spans): number[] {
  const indexes: number[] = [];
  let index = 0;
  for (const { offset, length } of spans) {
    index += offset;
    for (let i = 0; i < length; i++) indexes.push(index++);
  }
  return indexes;
}

/** The fewest spans that cover these distinct, ascending indexes. */
export function spansOf(indexes: Iterable<number>): BucketSpan[] {
  const spans: { offset: number; length: number }[] = [];
  let end = 0;
  for (const index of indexes) {
    if (index === end && spans.length > 0) spans[spans.length - 1].length++;
    else spans.push({ offset: index - end, length: 1 });
    end = index + 1;
  }
  return spans;
}

export function sameSpans(a: Spans, b: Spans): boolean {
  if (a === b) return true;
  if (a.length !== b.length) return false;
  for (let i = 0; i < a.length; i++) {
    if (a[i].offset !== b[i].offset || a[i].length !== b[i].length) return false;
  }
  return true;
}

/** Spans for the buckets of both. It is `current` itself if `next` adds none. */
export function widenSpans(current: Spans, next: Spans): Spans {
  if (sameSpans(current, next)) return current;
  const union = new Set([...bucketIndexes(current), ...bucketIndexes(next)]);
  if (union.size === bucketCount(current)) return current;
  return union.size === bucketCount(next) ? next : spansOf(Float64Array.from(union).sort());
}

/** The count of each bucket of `target`. One that `spans` lacks is empty. */
export function countsAt(
  target: Spans,
  spans: Spans,
  counts: readonly number[],
): readonly number[] {
  if (sameSpans(target, spans)) return counts;
  const indexes = bucketIndexes(spans);
  let at = 0;
  return bucketIndexes(target).map((index) => {
    while (at < indexes.length && indexes[at] < index) at++;
    return indexes[at] === index ? counts[at] : 0;
  });
}

/** The buckets that hold something, ascending. */
export function filledBuckets(
  spans: Spans,
  counts: readonly number[],
): [index: number, count: number][] {
  const filled: [number, number][] = [];
  for (const [at, index] of bucketIndexes(spans).entries()) {
    if (counts[at] !== 0) filled.push([index, counts[at]]);
  }
  return filled;
}

/** Joins exponential buckets into those of a schema that is `steps` lower. */
export function coarsenBuckets(
  spans: Spans,
  counts: readonly number[],
  steps: number,
): [spans: BucketSpan[], counts: number[]] {
  const joined = new Map<number, number>();
  for (const [at, index] of bucketIndexes(spans).entries()) {
    const coarse = Math.floor((index - 1) / 2 ** steps) + 1;
    joined.set(coarse, (joined.get(coarse) ?? 0) + counts[at]);
  }
  return [spansOf(joined.keys()), [...joined.values()]];
}
