import { countsAt } from './buckets.js';
import type { BucketSpan, CounterResetHint, Histogram } from './histogram.js';

/** The hints, in the order of the two bits that stand for them in a chunk's header. */
export const RESET_HEADERS: readonly CounterResetHint[] = ['unknown', 'no-reset', 'reset', 'gauge'];

/**
 * How `next` follows `previous` in a counter series. Of the hint that `next` carries, only `reset`
 * and `gauge` are believed: a `no-reset` may date from when another sample came before it.
 */
export function detectReset(previous: Histogram | undefined, next: Histogram): CounterResetHint {
  const hint = next.counterResetHint;
  if (hint === 'gauge' || hint === 'reset') return hint;
  if (previous?.kind !== next.kind || previous.counterResetHint === 'gauge') return 'unknown';
  if (next.stale) return 'no-reset';
  if (previous.stale) return 'unknown';
  if (next.count < previous.count) return 'reset';
  if (!sameScale(previous, next)) return 'unknown';
  const isReset =
    !sameBounds(previous, next) ||
    next.zeroCount < previous.zeroCount ||
    anyFell(
      previous.positiveSpans,
      previous.positiveCounts,
      next.positiveSpans,
      next.positiveCounts,
    ) ||
    anyFell(
      previous.negativeSpans,
      previous.negativeCounts,
      next.negativeSpans,
      next.negativeCounts,
    );
  return isReset ? 'reset' : 'no-reset';
}

/** Whether `next` may follow `previous` within a chunk, if need be with more buckets. */
export function canShareChunk(previous: Histogram, next: Histogram, isGauge: boolean): boolean {
  if (previous.kind !== next.kind || next.counterResetHint === 'reset') return false;
  if (next.stale) return true;
  if (previous.stale || isGauge !== (next.counterResetHint === 'gauge')) return false;
  if (isGauge) return sameScale(previous, next) && sameBounds(previous, next);
  return detectReset(previous, next) === 'no-reset';
}

function sameScale(a: Histogram, b: Histogram): boolean {
  return a.schema === b.schema && a.zeroThreshold === b.zeroThreshold;
}

function sameBounds({ customValues: a }: Histogram, { customValues: b }: Histogram): boolean {
  return a === b || (a.length === b.length && a.every((bound, i) => bound === b[i]));
}

function anyFell(
  spans: readonly BucketSpan[],
  counts: readonly number[],
  nextSpans: readonly BucketSpan[],
  nextCounts: readonly number[],
): boolean {
  const aligned = countsAt(spans, nextSpans, nextCounts);
  for (let i = 0; i < counts.length; i++) if (aligned[i] < counts[i]) return true;
  return false;
}
