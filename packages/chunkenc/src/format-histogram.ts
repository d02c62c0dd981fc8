import { filledBuckets } from './buckets.js';
import { formatFloat } from './format-float.js';
import { CUSTOM_BUCKETS_SCHEMA, type Histogram } from './histogram.js';

/**
 * The ratio of neighbouring bounds in schemas 1 to 8: the square root of 2, its square root, and so
 * on. They are rounded as in Prometheus, which is not always to the nearest float.
 */
const GROWTH = [
  // biome-ignore lint/suspicious/noApproximativeNumericConstant: it is one step below Math.SQRT2
  1.414213562373095, 1.189207115002721, 1.0905077326652577, 1.0442737824274138, 1.0218971486541166,
  1.0108892860517005, 1.0054299011128027, 1.0027112750502025,
];

/** A histogram as `promtool tsdb dump` prints it, such as `{count:3, sum:4.5, (1,2]:3}`. */
export function formatHistogram(histogram: Histogram): string {
  if (histogram.stale) return '{count:0, sum:NaN}';
  const { schema, zeroThreshold, zeroCount } = histogram;
  const formatCount = histogram.kind === 'integer' ? String : formatFloat;
  const isCustom = schema === CUSTOM_BUCKETS_SCHEMA;
  let text = `{count:${formatCount(histogram.count)}, sum:${formatFloat(histogram.sum)}`;
  const add = (open: string, lower: number, upper: number, close: string, count: number): void => {
    text += `, ${open}${formatFloat(lower)},${formatFloat(upper)}${close}:${formatCount(count)}`;
  };

  const negative = filledBuckets(histogram.negativeSpans, histogram.negativeCounts);
  for (const [index, count] of negative.reverse()) {
    const lower = -bucketBound(histogram, index);
    add(lower < 0 ? '[' : '(', lower, -bucketBound(histogram, index - 1), ')', count);
  }
  if (zeroCount !== 0) add('[', -zeroThreshold, zeroThreshold, ']', zeroCount);
  for (const [index, count] of filledBuckets(histogram.positiveSpans, histogram.positiveCounts)) {
    const upper = bucketBound(histogram, index);
    const open = isCustom && index === 0 ? '[' : '(';
    add(open, bucketBound(histogram, index - 1), upper, isCustom || upper > 0 ? ']' : ')', count);
  }
  return `${text}}`;
}

/** The upper bound of positive bucket `index`, to the last bit as Prometheus has it. */
export function bucketBound(
  { schema, customValues }: Pick<Histogram, 'schema' | 'customValues'>,
  index: number,
): number {
  if (schema === CUSTOM_BUCKETS_SCHEMA) {
    return index < 0 ? -Infinity : (customValues[index] ?? Infinity);
  }
  const exponent = Math.floor(index / 2 ** schema);
  let fraction = 1;
  for (let level = 0; level < schema; level++) {
    if ((index >> (schema - 1 - level)) & 1) fraction *= GROWTH[level];
  }
  // The last finite bucket ends at the largest float, which leaves the next one for infinity.
  if (exponent === 1024 && fraction === 1) return Number.MAX_VALUE;
  // In two steps, so that a subnormal bound is rounded once.
  const half = Math.trunc(exponent / 2);
  return fraction * 2 ** half * 2 ** (exponent - half);
}
