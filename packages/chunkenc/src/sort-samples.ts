import { compareSamples } from './compare-samples.js';
import { SampleBuffer } from './sample-buffer.js';

/** Scratch memory for up to this many samples is kept, since most sorts are small and come often. */
const KEPT_SAMPLES = 1 << 14;
/** A few overlapping chunks are the usual case. Any more runs go through a merge sort. */
const MAX_DIRECT_MERGES = 4;

class Scratch {
  readonly order: Uint32Array;
  readonly spareOrder: Uint32Array;
  readonly samples: SampleBuffer;

  constructor(capacity: number) {
    this.order = new Uint32Array(capacity);
    this.spareOrder = new Uint32Array(capacity);
    this.samples = new SampleBuffer(capacity);
  }
}

let kept: Scratch | undefined;

/**
 * Sorts by time, in place. Of samples that share a time, the greatest by `compareSamples` stays.
 * The work is one pass for samples already in order, and one more each time the number of ascending
 * runs doubles.
 */
export function sortSamples(buffer: SampleBuffer): void {
  let ordered = endOfRun(buffer, 0);
  if (ordered >= buffer.length) return;

  kept ??= new Scratch(KEPT_SAMPLES);
  const scratch = buffer.length <= KEPT_SAMPLES ? kept : new Scratch(buffer.length);
  const isPlain = !buffer.histograms && !buffer.startTimes;
  for (let merges = 0; isPlain && merges < MAX_DIRECT_MERGES; merges++) {
    ordered = mergeNextRun(buffer, ordered, scratch.samples);
    if (ordered === buffer.length) return;
  }
  const order = orderByTime(buffer.timestamps, buffer.length, scratch);
  rearrange(buffer, order, dropDuplicates(buffer, order), scratch.samples);
}

/** The index after the strictly ascending samples from `start` on. */
function endOfRun({ timestamps, length }: SampleBuffer, start: number): number {
  let end = start + 1;
  while (end < length && timestamps[end - 1] < timestamps[end]) end++;
  return end;
}

/**
 * Merges the run of floats at `middle` into the one before it, and returns the end of the result.
 * Only the part where they overlap is moved sample by sample.
 */
function mergeNextRun(buffer: SampleBuffer, middle: number, spare: SampleBuffer): number {
  const { timestamps, values, valueBits, length } = buffer;
  const { timestamps: leftTimes, valueBits: leftBits } = spare;
  const end = endOfRun(buffer, middle);
  let out = middle;
  while (out > 0 && timestamps[out - 1] >= timestamps[middle]) out--;
  const leftCount = middle - out;
  leftTimes.set(timestamps.subarray(out, middle));
  spare.values.set(values.subarray(out, middle));

  let right = middle;
  for (let left = 0; left < leftCount; out++) {
    let takesLeft = right === end || leftTimes[left] < timestamps[right];
    if (!takesLeft && leftTimes[left] === timestamps[right]) {
      // Replicas of a block repeat every sample, so equal floats are worth a shortcut.
      takesLeft =
        (leftBits[2 * left] === valueBits[2 * right] &&
          leftBits[2 * left + 1] === valueBits[2 * right + 1]) ||
        compareSamples(spare, left, buffer, right) > 0;
      if (takesLeft) right++;
      else left++;
    }
    if (takesLeft) {
      timestamps[out] = leftTimes[left];
      valueBits[2 * out] = leftBits[2 * left];
      valueBits[2 * out + 1] = leftBits[2 * left++ + 1];
    } else {
      timestamps[out] = timestamps[right];
      valueBits[2 * out] = valueBits[2 * right];
      valueBits[2 * out + 1] = valueBits[2 * right++ + 1];
    }
  }
  timestamps.copyWithin(out, right, length);
  values.copyWithin(out, right, length);
  buffer.truncate(length - (right - out));
  return end - (right - out);
}

/** The indexes of the samples, by time: a merge sort that starts from the runs already there. */
function orderByTime(timestamps: Float64Array, length: number, scratch: Scratch): Uint32Array {
  let { order, spareOrder } = scratch;
  const runEnds: number[] = [];
  for (let i = 0; i < length; i++) {
    order[i] = i;
    if (i + 1 === length || timestamps[i + 1] < timestamps[i]) runEnds.push(i + 1);
  }
  for (let runs = runEnds.length; runs > 1; runs = (runs + 1) >>> 1) {
    for (let run = 0, out = 0; run < runs; run += 2) {
      const middle = runEnds[run];
      const end = runEnds[Math.min(run + 1, runs - 1)];
      let left = out;
      let right = middle;
      while (left < middle && right < end) {
        const isLeftFirst = timestamps[order[left]] <= timestamps[order[right]];
        spareOrder[out++] = isLeftFirst ? order[left++] : order[right++];
      }
      while (left < middle) spareOrder[out++] = order[left++];
      while (right < end) spareOrder[out++] = order[right++];
      runEnds[run >>> 1] = end;
    }
    [order, spareOrder] = [spareOrder, order];
  }
  return order;
}

/** Leaves one index for each time at the start of `order`, and returns how many. */
function dropDuplicates(buffer: SampleBuffer, order: Uint32Array): number {
  const { timestamps, length } = buffer;
  let count = 1;
  for (let i = 1; i < length; i++) {
    const next = order[i];
    const last = order[count - 1];
    if (timestamps[next] !== timestamps[last]) order[count++] = next;
    else if (compareSamples(buffer, next, buffer, last) > 0) order[count - 1] = next;
  }
  return count;
}

function rearrange(
  buffer: SampleBuffer,
  order: Uint32Array,
  count: number,
  spare: SampleBuffer,
): void {
  const { timestamps, valueBits, startTimes } = buffer;
  const { timestamps: spareTimes, valueBits: spareBits } = spare;
  if (buffer.histograms) buffer.histograms = rearrangeHistograms(buffer, order, count);
  for (let i = 0; i < count; i++) {
    const from = order[i];
    spareTimes[i] = timestamps[from];
    spareBits[2 * i] = valueBits[2 * from];
    spareBits[2 * i + 1] = valueBits[2 * from + 1];
  }
  timestamps.set(spareTimes.subarray(0, count));
  valueBits.set(spareBits.subarray(0, 2 * count));
  if (startTimes) {
    for (let i = 0; i < count; i++) spareTimes[i] = startTimes[order[i]];
    startTimes.set(spareTimes.subarray(0, count));
  }
  buffer.truncate(count);
}

/** A `no-reset` hint speaks of the sample before, so it lapses when another takes that place. */
function rearrangeHistograms(
  buffer: SampleBuffer,
  order: Uint32Array,
  count: number,
): SampleBuffer['histograms'] {
  return Array.from({ length: count }, (_, i) => {
    const histogram = buffer.histogramAt(order[i]);
    if (histogram?.counterResetHint !== 'no-reset' || i === 0) return histogram;
    if (order[i - 1] === order[i] - 1) return histogram;
    return { ...histogram, counterResetHint: 'unknown' };
  });
}
