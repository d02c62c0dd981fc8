import type { SampleBuffer } from './sample-buffer.js';

/**
 * The times from `minTime` to `maxTime`, both included. An open end is an infinity.
 *
 * A list of intervals is ascending, and no two of them overlap or touch. `addInterval` keeps it so.
 */
export interface Interval {
  readonly minTime: number;
  readonly maxTime: number;
}

/** A new list that also covers `interval`. */
export function addInterval(list: readonly Interval[], interval: Interval): Interval[] {
  let { minTime, maxTime } = interval;
  if (minTime > maxTime) return [...list];
  const first = firstEndingFrom(list, minTime - 1);
  let end = first;
  for (; end < list.length && list[end].minTime <= maxTime + 1; end++) {
    minTime = Math.min(minTime, list[end].minTime);
    maxTime = Math.max(maxTime, list[end].maxTime);
  }
  return list.toSpliced(first, end - first, { minTime, maxTime });
}

/** Whether the list covers any time from `minTime` to `maxTime`. */
export function overlapsAny(list: readonly Interval[], minTime: number, maxTime: number): boolean {
  const at = firstEndingFrom(list, minTime);
  return at < list.length && list[at].minTime <= maxTime;
}

/** Whether the list covers every time from `minTime` to `maxTime`. */
export function coversAll(list: readonly Interval[], minTime: number, maxTime: number): boolean {
  const at = firstEndingFrom(list, maxTime);
  return at < list.length && list[at].minTime <= minTime;
}

/** Of the ascending samples from index `start` on, keeps those in `range` and not `deleted`. */
export function keepSamples(
  buffer: SampleBuffer,
  start: number,
  range: Interval,
  deleted: readonly Interval[],
): void {
  const { timestamps, length } = buffer;
  if (start >= length) return;
  let from = start;
  let end = length;
  while (from < end && timestamps[from] < range.minTime) from++;
  while (from < end && timestamps[end - 1] > range.maxTime) end--;

  let kept = start;
  for (let next = firstEndingFrom(deleted, timestamps[start]); from < end; next++) {
    const gap = next < deleted.length ? deleted[next] : undefined;
    let to = gap === undefined || gap.minTime > timestamps[end - 1] ? end : from;
    while (gap && to < end && timestamps[to] < gap.minTime) to++;
    if (kept !== from) moveSamples(buffer, kept, from, to);
    kept += to - from;
    from = to;
    while (gap && from < end && timestamps[from] <= gap.maxTime) from++;
  }
  if (kept < length) buffer.truncate(kept);
}

function moveSamples(buffer: SampleBuffer, target: number, start: number, end: number): void {
  const { histograms } = buffer;
  buffer.timestamps.copyWithin(target, start, end);
  buffer.values.copyWithin(target, start, end);
  buffer.startTimes?.copyWithin(target, start, end);
  // The array may stop short of `end`, where copyWithin would leave old entries in place.
  if (histograms) for (let i = start; i < end; i++) histograms[target + i - start] = histograms[i];
}

/** The index of the first interval that ends at `time` or later, or the length of the list. */
function firstEndingFrom(list: readonly Interval[], time: number): number {
  let low = 0;
  let high = list.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (list[middle].maxTime < time) low = middle + 1;
    else high = middle;
  }
  return low;
}
