import { filledBuckets } from './buckets.js';
import type { Histogram } from './histogram.js';
import type { SampleBuffer } from './sample-buffer.js';

/**
 * Orders two samples of one time. The greater is the one to keep, and 0 means that they are the same.
 *
 * A histogram is above a number, which is above NaN, which is above a stale marker of any kind.
 * Histograms go by count and then sum. Remaining ties go by bits, and then by start time.
 *
 * What storage may change does not count: reset hints, empty buckets and how spans are cut. So the
 * same sample wins before and after a restart or a compaction.
 */
export function compareSamples(a: SampleBuffer, i: number, b: SampleBuffer, j: number): number {
  return (
    rank(a, i) - rank(b, j) ||
    compareValues(a, i, b, j) ||
    compareNumbers(a.startTimeAt(i), b.startTimeAt(j))
  );
}

function rank(samples: SampleBuffer, index: number): number {
  const isHistogram = samples.histogramAt(index) !== undefined;
  if (samples.isStaleAt(index)) return isHistogram ? 1 : 0;
  return isHistogram ? 3 : 2;
}

function compareValues(a: SampleBuffer, i: number, b: SampleBuffer, j: number): number {
  const x = a.histogramAt(i);
  const y = b.histogramAt(j);
  if (x && y) return x.stale ? compareKinds(x, y) : compareHistograms(x, y);
  return (
    compareNumbers(a.values[i], b.values[j]) ||
    compareNumbers(a.valueBits[2 * i + 1], b.valueBits[2 * j + 1]) ||
    compareNumbers(a.valueBits[2 * i] >>> 0, b.valueBits[2 * j] >>> 0)
  );
}

function compareHistograms(a: Histogram, b: Histogram): number {
  if (a === b) return 0;
  return (
    compareNumbers(a.count, b.count) ||
    compareNumbers(a.sum, b.sum) ||
    compareKinds(a, b) ||
    compareNumbers(a.schema, b.schema) ||
    compareNumbers(a.zeroThreshold, b.zeroThreshold) ||
    compareNumbers(a.zeroCount, b.zeroCount) ||
    compareLists(a.customValues, b.customValues) ||
    compareLists(
      filledBuckets(a.positiveSpans, a.positiveCounts).flat(),
      filledBuckets(b.positiveSpans, b.positiveCounts).flat(),
    ) ||
    compareLists(
      filledBuckets(a.negativeSpans, a.negativeCounts).flat(),
      filledBuckets(b.negativeSpans, b.negativeCounts).flat(),
    )
  );
}

function compareKinds(a: Histogram, b: Histogram): number {
  return Number(a.kind === 'float') - Number(b.kind === 'float');
}

function compareLists(a: readonly number[], b: readonly number[]): number {
  for (let i = 0; i < a.length && i < b.length; i++) {
    const order = compareNumbers(a[i], b[i]);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

/** NaN is below every number. */
function compareNumbers(a: number, b: number): number {
  if (a < b) return -1;
  if (a > b) return 1;
  return Number(Number.isNaN(b)) - Number(Number.isNaN(a));
}
