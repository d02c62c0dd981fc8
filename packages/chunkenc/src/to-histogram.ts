import { TsdbError } from '@sediment-tsdb/bytes';
import { bucketCount } from './buckets.js';
import { RESET_HEADERS } from './counter-reset.js';
import {
  type BucketSpan,
  CUSTOM_BUCKETS_SCHEMA,
  type Histogram,
  MAX_SCHEMA,
  MIN_SCHEMA,
  staleHistogram,
} from './histogram.js';

/**
 * A histogram as a user writes it. Only `count` and `sum` are required.
 *
 * `kind` is `integer` if every count is whole. `schema` is that of custom buckets if there are
 * `customValues`, and else 0. Counts with no spans start at bucket 0.
 */
export type HistogramInput = Pick<Histogram, 'count' | 'sum'> & Partial<Histogram>;

/** A chunk stores a third difference of bucket counts, which is exact up to this count. */
const MAX_INTEGER_COUNT = 2 ** 51;
/** Keeps the distance between any two buckets within the 32 bits of a span's offset. */
const MAX_BUCKET_INDEX = 2 ** 30 - 1;
const FIELDS = new Set(Object.keys(staleHistogram('integer')));

/** A complete copy of `input`, or `INVALID_ARGUMENT` if Prometheus would refuse it. */
export function toHistogram(input: HistogramInput): Histogram {
  if (typeof input !== 'object' || input === null) throw invalid('it must be an object');
  for (const field of Object.keys(input)) {
    if (!FIELDS.has(field)) throw invalid(`it has the unknown field "${field}"`);
  }
  const { count, sum, zeroCount = 0, zeroThreshold = 0, counterResetHint = 'unknown' } = input;
  if (input.kind !== undefined && input.kind !== 'integer' && input.kind !== 'float') {
    throw invalid('kind must be "integer" or "float"');
  }
  if (input.stale) return staleHistogram(input.kind ?? 'integer');
  if (typeof sum !== 'number') throw invalid('sum must be a number');
  checkCount('count', count);
  checkCount('zeroCount', zeroCount);
  if (typeof zeroThreshold !== 'number' || !(zeroThreshold >= 0)) {
    throw invalid('zeroThreshold must be a number that is not negative');
  }
  if (!RESET_HEADERS.includes(counterResetHint)) {
    throw invalid(`counterResetHint must be one of ${RESET_HEADERS.join(', ')}`);
  }

  const customValues = copyList('customValues', input.customValues);
  const positiveCounts = copyCounts('positiveCounts', input.positiveCounts);
  const negativeCounts = copyCounts('negativeCounts', input.negativeCounts);
  const isWhole =
    isWholeCount(count) &&
    isWholeCount(zeroCount) &&
    positiveCounts.every(isWholeCount) &&
    negativeCounts.every(isWholeCount);
  const histogram: Histogram = {
    kind: input.kind ?? (isWhole ? 'integer' : 'float'),
    schema: input.schema ?? (customValues.length > 0 ? CUSTOM_BUCKETS_SCHEMA : 0),
    count,
    sum,
    zeroThreshold,
    zeroCount,
    positiveSpans: copySpans('positive', input.positiveSpans, positiveCounts.length),
    positiveCounts,
    negativeSpans: copySpans('negative', input.negativeSpans, negativeCounts.length),
    negativeCounts,
    customValues,
    counterResetHint,
  };
  if (histogram.schema === CUSTOM_BUCKETS_SCHEMA) checkCustomBuckets(histogram);
  else checkExponentialBuckets(histogram);
  if (histogram.kind === 'integer') {
    if (!isWhole) throw invalid('the counts of the integer kind must be whole, and at most 2^51');
    checkTotal(histogram);
  }
  return histogram;
}

function isWholeCount(count: number): boolean {
  return Number.isInteger(count) && count <= MAX_INTEGER_COUNT;
}

function checkCount(name: string, count: number): void {
  if (typeof count !== 'number' || count < 0) {
    throw invalid(`${name} has ${String(count)} where a number that is not negative belongs`);
  }
}

function copyList<Item>(name: string, list: readonly Item[] = []): Item[] {
  if (!Array.isArray(list) && !ArrayBuffer.isView(list)) throw invalid(`${name} must be an array`);
  return Array.from(list);
}

function copyCounts(name: string, list: readonly number[] | undefined): number[] {
  const counts = copyList(name, list);
  for (const count of counts) checkCount(name, count);
  return counts;
}

function copySpans(
  side: string,
  list: readonly BucketSpan[] | undefined,
  buckets: number,
): BucketSpan[] {
  if (list === undefined) return buckets === 0 ? [] : [{ offset: 0, length: buckets }];
  let end = 0;
  const spans = copyList(`${side}Spans`, list).map((span, i) => {
    if (!Number.isInteger(span?.offset) || !Number.isInteger(span.length) || span.length < 0) {
      throw invalid(`${side}Spans[${i}] needs a whole offset and length`);
    }
    const { offset, length } = span;
    if (i > 0 && offset < 0) throw invalid(`${side}Spans[${i}] overlaps the span before it`);
    end += offset + length;
    if (offset < -MAX_BUCKET_INDEX || end > MAX_BUCKET_INDEX) {
      throw invalid(`${side}Spans[${i}] lies beyond bucket ±2^30`);
    }
    return { offset, length };
  });
  if (bucketCount(spans) !== buckets) {
    throw invalid(
      `${side}Spans cover ${bucketCount(spans)} buckets, but ${side}Counts has ${buckets}`,
    );
  }
  return spans;
}

function checkExponentialBuckets({ schema, customValues }: Histogram): void {
  if (!Number.isInteger(schema) || schema < MIN_SCHEMA || schema > MAX_SCHEMA) {
    throw invalid(
      `schema must be from ${MIN_SCHEMA} to ${MAX_SCHEMA}, or ${CUSTOM_BUCKETS_SCHEMA} for custom buckets`,
    );
  }
  if (customValues.length > 0) throw invalid(`customValues need schema ${CUSTOM_BUCKETS_SCHEMA}`);
}

function checkCustomBuckets(histogram: Histogram): void {
  const { customValues: bounds, positiveSpans, negativeSpans } = histogram;
  if (histogram.zeroCount !== 0 || histogram.zeroThreshold !== 0 || negativeSpans.length > 0) {
    throw invalid('custom buckets have no zero bucket and no negative side');
  }
  for (const [i, bound] of bounds.entries()) {
    if (typeof bound !== 'number' || !(bound < Infinity) || (i > 0 && bound <= bounds[i - 1])) {
      throw invalid('customValues must be ascending numbers, without the final infinity');
    }
  }
  const end = positiveSpans.reduce((total, span) => total + span.offset + span.length, 0);
  if (end > bounds.length + 1 || positiveSpans.some((span) => span.offset < 0)) {
    throw invalid(`${bounds.length} customValues give only buckets 0 to ${bounds.length}`);
  }
}

function checkTotal({ count, sum, zeroCount, positiveCounts, negativeCounts }: Histogram): void {
  let total = zeroCount;
  for (const bucket of positiveCounts) total += bucket;
  for (const bucket of negativeCounts) total += bucket;
  // An observation of NaN is counted, but falls into no bucket.
  if (total === count || (total < count && Number.isNaN(sum))) return;
  throw invalid(
    `count is ${count}, but the buckets hold ${total}. Bucket counts are not cumulative`,
  );
}

function invalid(reason: string): TsdbError {
  return new TsdbError('INVALID_ARGUMENT', `invalid histogram: ${reason}`);
}
