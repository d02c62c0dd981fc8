import type { Histogram } from '@sediment-tsdb/chunkenc';
import { decodeSamples, RecordEncoder, SampleBatch } from '../index.js';

export interface Row {
  readonly ref: number;
  readonly time: number;
  /** A float is given as the high and low halves of its bits. */
  readonly value: readonly [number, number] | Histogram;
  readonly start: number;
}

export const ONE = [0x3ff00000, 0] as const;

export const HISTOGRAM: Histogram = {
  kind: 'integer',
  schema: 1,
  count: 12,
  sum: 2,
  zeroThreshold: 0.5,
  zeroCount: 2,
  positiveSpans: [{ offset: -1, length: 2 }],
  positiveCounts: [5, 1],
  negativeSpans: [{ offset: 3, length: 1 }],
  negativeCounts: [4],
  customValues: [],
  counterResetHint: 'unknown',
};

export const CUSTOM_HISTOGRAM: Histogram = {
  ...HISTOGRAM,
  schema: -53,
  count: 6,
  zeroThreshold: 0,
  zeroCount: 0,
  positiveSpans: [{ offset: 0, length: 2 }],
  negativeSpans: [],
  negativeCounts: [],
  customValues: [0.25, 8],
  counterResetHint: 'gauge',
};

/** A value for each of the record types 2 and 7 to 10. */
export const VALUES: readonly Row['value'][] = [
  ONE,
  HISTOGRAM,
  { ...HISTOGRAM, kind: 'float', count: 12.5, positiveCounts: [5.5, 1] },
  CUSTOM_HISTOGRAM,
  { ...CUSTOM_HISTOGRAM, kind: 'float' },
];

export function row(ref: number, time: number, value: Row['value'] = ONE, start = 0): Row {
  return { ref, time, value, start };
}

export function encodeRows(rows: readonly Row[]): Uint8Array[] {
  const batch = new SampleBatch();
  batch.reserve(rows.length);
  for (const [index, { ref, time, value, start }] of rows.entries()) {
    batch.refs[index] = ref;
    if ('kind' in value) batch.samples.pushHistogram(time, value);
    else batch.samples.pushBits(time, ...value);
    batch.samples.setStartTime(index, start);
  }
  return new RecordEncoder().samples(batch);
}

export function decodeRows(records: readonly Uint8Array[]): Row[] {
  const batch = new SampleBatch();
  for (const bytes of records) decodeSamples(bytes, batch);
  const { refs, samples } = batch;
  return Array.from({ length: batch.length }, (_, i) =>
    row(
      refs[i],
      samples.timestamps[i],
      samples.histogramAt(i) ?? [samples.valueBits[2 * i + 1], samples.valueBits[2 * i]],
      samples.startTimeAt(i),
    ),
  );
}

export function fromHex(text: string): Uint8Array {
  return Uint8Array.from(Buffer.from(text.replaceAll(/\s/g, ''), 'hex'));
}
