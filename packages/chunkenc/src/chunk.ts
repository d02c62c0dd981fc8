import { TsdbError } from '@sediment-tsdb/bytes';
import type { Interval } from './intervals.js';
import type { SampleBuffer } from './sample-buffer.js';

/** The byte that stands before a chunk's data on disk. */
export const Encoding = {
  xor: 1,
  histogram: 2,
  floatHistogram: 3,
  xor2: 4,
  histogramWithStart: 5,
  floatHistogramWithStart: 6,
  /** Thanos: up to five chunks in one, each holding an aggregate. */
  downsampled: 255,
} as const;

/** Every Prometheus reads `xor`. `xor2` is a little smaller, and needs a recent one. */
export type FloatEncoding = 'xor' | 'xor2';

/** Compressed samples of one series. */
export interface Chunk {
  readonly encoding: number;
  readonly data: Uint8Array;
}

/** A chunk with the times of its first and last sample. */
export interface TimedChunk extends Chunk, Interval {}

/** Writes one chunk in one encoding. */
export interface ChunkEncoder {
  readonly encoding: number;
  readonly count: number;
  readonly byteLength: number;
  /** Returns false, with nothing changed, if this chunk cannot hold the sample. */
  append(samples: SampleBuffer, index: number): boolean;
  /** A copy of the chunk so far. */
  toBytes(): Uint8Array;
}

/** What the 16-bit count at the start of a chunk can hold. */
export const MAX_SAMPLES = 0xffff;

/** Within this distance from zero, the difference of any two times is exact. */
export const MAX_TIME: number = 2 ** 52;

export function isHistogramEncoding(encoding: number): boolean {
  return (
    encoding === Encoding.histogram ||
    encoding === Encoding.floatHistogram ||
    isHistogramWithStart(encoding)
  );
}

export function isHistogramWithStart(encoding: number): boolean {
  return encoding === Encoding.histogramWithStart || encoding === Encoding.floatHistogramWithStart;
}

/** Throws `UNSUPPORTED_FORMAT` unless `encoding` is one of `Encoding`. */
export function checkEncoding(encoding: number): void {
  if (encoding >= Encoding.xor && encoding <= Encoding.floatHistogramWithStart) return;
  if (encoding === Encoding.downsampled) return;
  throw new TsdbError(
    'UNSUPPORTED_FORMAT',
    `chunk encoding ${encoding} is unknown. A newer version of Sediment may read it.`,
  );
}

/** Passes a decoded time through, unless a number could have rounded it. */
export function checkedTime(time: number): number {
  if (Math.abs(time) <= MAX_TIME) return time;
  throw damaged(`it holds the time ${time}, which is beyond ±2^52`);
}

export function damaged(reason: string): TsdbError {
  return new TsdbError('CORRUPTION', `a chunk cannot be decoded: ${reason}`);
}

/** Fills in the count that every encoder leaves blank at the start of its stream. */
export function withCount(data: Uint8Array, count: number): Uint8Array {
  data[0] = count >>> 8;
  data[1] = count;
  return data;
}
