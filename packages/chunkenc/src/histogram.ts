/** `length` neighbouring buckets, starting `offset` past the end of the span before, or past 0. */
export interface BucketSpan {
  readonly offset: number;
  readonly length: number;
}

/** Whether the counts started over just before this sample. A gauge histogram may go down. */
export type CounterResetHint = 'unknown' | 'reset' | 'no-reset' | 'gauge';

/** The schema of a histogram whose bucket bounds are given in `customValues`. */
export const CUSTOM_BUCKETS_SCHEMA = -53;

/** One native histogram sample. Bucket counts are absolute: neither deltas nor cumulative. */
export interface Histogram {
  /** Whether the counts are whole numbers. The two kinds are stored in different encodings. */
  readonly kind: 'integer' | 'float';
  /** From -4 to 8, bucket `i` ends at `2 ** (i * 2 ** -schema)`. Or `CUSTOM_BUCKETS_SCHEMA`. */
  readonly schema: number;
  readonly count: number;
  readonly sum: number;
  readonly zeroThreshold: number;
  readonly zeroCount: number;
  readonly positiveSpans: readonly BucketSpan[];
  readonly positiveCounts: readonly number[];
  readonly negativeSpans: readonly BucketSpan[];
  readonly negativeCounts: readonly number[];
  /** Ascending upper bounds of custom buckets, without the final infinity. Otherwise empty. */
  readonly customValues: readonly number[];
  readonly counterResetHint: CounterResetHint;
  /** Set on a stale marker in a histogram series, whose stored sum is the stale NaN. */
  readonly stale?: true;
}

/** What stays the same through a chunk. */
export type HistogramLayout = Pick<
  Histogram,
  'schema' | 'zeroThreshold' | 'positiveSpans' | 'negativeSpans' | 'customValues'
>;

export const MIN_SCHEMA = -4;
export const MAX_SCHEMA = 8;

/** The stale marker of a histogram series. Storage keeps nothing of one but its kind. */
export function staleHistogram(kind: Histogram['kind']): Histogram {
  return {
    kind,
    schema: 0,
    count: 0,
    sum: Number.NaN,
    zeroThreshold: 0,
    zeroCount: 0,
    positiveSpans: [],
    positiveCounts: [],
    negativeSpans: [],
    negativeCounts: [],
    customValues: [],
    counterResetHint: 'unknown',
    stale: true,
  };
}
