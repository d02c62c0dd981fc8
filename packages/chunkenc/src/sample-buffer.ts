import { grow } from '@sediment-tsdb/bytes';
import type { Histogram } from './histogram.js';

/** Samples as columns of equal length, oldest first. */
export interface Samples {
  readonly timestamps: Float64Array;
  /** Where a sample is a histogram, its value is NaN, or the stale marker if it is stale. */
  readonly values: Float64Array;
  /** Present if any sample is a histogram. Floats leave `undefined` in it. */
  readonly histograms?: readonly (Histogram | undefined)[];
  /** Present if any sample has a start time. Those with none have 0. */
  readonly startTimes?: Float64Array;
}

/** The halves of the stale marker, a NaN that a plain number is not sure to keep. */
export const STALE_HIGH_BITS = 0x7ff00000;
export const STALE_LOW_BITS = 2;

/**
 * Growing, reusable columns for every kind of sample. Decoders append to one, and encoders read
 * from one. Growing replaces the arrays, so hot loops call `reserve` and then take them.
 */
export class SampleBuffer {
  length = 0;
  timestamps: Float64Array;
  values: Float64Array;
  /** The memory of `values`: the low half of value `i` is at `2 * i`, and the high half follows. */
  valueBits: Int32Array;
  /** Sparse, and absent until a histogram arrives. */
  histograms: (Histogram | undefined)[] | undefined = undefined;
  /** As long as `timestamps`, and absent until a start time arrives. */
  startTimes: Float64Array | undefined = undefined;

  constructor(capacity = 128) {
    this.timestamps = new Float64Array(capacity);
    this.values = new Float64Array(capacity);
    this.valueBits = new Int32Array(this.values.buffer);
  }

  /** Makes room for `count` more samples. */
  reserve(count: number): void {
    if (this.length + count <= this.timestamps.length) return;
    this.timestamps = grow(this.timestamps, this.length + count);
    this.values = grow(this.values, this.length + count);
    this.valueBits = new Int32Array(this.values.buffer);
    this.startTimes &&= grow(this.startTimes, this.timestamps.length);
  }

  /** Keeps the first `length` samples. */
  truncate(length: number): void {
    if (length === 0) {
      this.histograms = undefined;
      this.startTimes = undefined;
    }
    this.histograms?.splice(length);
    this.startTimes?.fill(0, length, this.length);
    this.length = length;
  }

  push(timestamp: number, value: number): void {
    this.reserve(1);
    this.timestamps[this.length] = timestamp;
    this.values[this.length++] = value;
  }

  pushBits(timestamp: number, high: number, low: number): void {
    this.reserve(1);
    this.valueBits[2 * this.length] = low;
    this.valueBits[2 * this.length + 1] = high;
    this.timestamps[this.length++] = timestamp;
  }

  pushStale(timestamp: number): void {
    this.pushBits(timestamp, STALE_HIGH_BITS, STALE_LOW_BITS);
  }

  pushHistogram(timestamp: number, histogram: Histogram): void {
    if (histogram.stale) this.pushStale(timestamp);
    else this.push(timestamp, Number.NaN);
    this.histograms ??= [];
    this.histograms[this.length - 1] = histogram;
  }

  /** Appends sample `index` of `source`, whatever its kind, bit for bit. */
  pushFrom(source: SampleBuffer, index: number): void {
    const bits = source.valueBits;
    this.pushBits(source.timestamps[index], bits[2 * index + 1], bits[2 * index]);
    const histogram = source.histogramAt(index);
    if (histogram !== undefined) {
      this.histograms ??= [];
      this.histograms[this.length - 1] = histogram;
    }
    this.setStartTime(this.length - 1, source.startTimeAt(index));
  }

  histogramAt(index: number): Histogram | undefined {
    return this.histograms?.[index];
  }

  startTimeAt(index: number): number {
    return this.startTimes === undefined ? 0 : this.startTimes[index];
  }

  setStartTime(index: number, startTime: number): void {
    if (startTime === 0 && this.startTimes === undefined) return;
    this.startTimes ??= new Float64Array(this.timestamps.length);
    this.startTimes[index] = startTime;
  }

  isStaleAt(index: number): boolean {
    const bits = this.valueBits;
    return bits[2 * index] === STALE_LOW_BITS && bits[2 * index + 1] === STALE_HIGH_BITS;
  }

  /** A copy that the caller owns. */
  toSamples(): Samples {
    return this.columns(this.timestamps.slice(0, this.length), this.values.slice(0, this.length));
  }

  /** Like `toSamples`, but the times and values are views, valid until the buffer changes. */
  view(): Samples {
    const { timestamps, values, length } = this;
    return this.columns(timestamps.subarray(0, length), values.subarray(0, length));
  }

  private columns(timestamps: Float64Array, values: Float64Array): Samples {
    const { length, histograms, startTimes } = this;
    const samples: { -readonly [Key in keyof Samples]: Samples[Key] } = { timestamps, values };
    if (histograms?.some(Boolean))
      samples.histograms = Array.from({ length }, (_, i) => histograms[i]);
    if (startTimes?.some(Boolean)) samples.startTimes = startTimes.slice(0, length);
    return samples;
  }
}

/** Whether `values[index]` marks the end of its series. It reads the bits, so give it the array. */
export function isStaleMarker(values: Float64Array, index: number): boolean {
  if (!Number.isNaN(values[index])) return false;
  const [low, high] = new Int32Array(values.buffer, values.byteOffset + 8 * index, 2);
  return low === STALE_LOW_BITS && high === STALE_HIGH_BITS;
}
