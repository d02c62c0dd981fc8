import fc from 'fast-check';
import { filledBuckets, spansOf } from '../buckets.js';
import {
  type Chunk,
  decodeChunk,
  type Histogram,
  type HistogramInput,
  SampleBuffer,
  STALE_HIGH_BITS,
  STALE_LOW_BITS,
  staleHistogram,
  toHistogram,
} from '../index.js';

export type Bits = readonly [high: number, low: number];

export interface Sample {
  readonly time: number;
  readonly value: number | Bits | Histogram;
  readonly start?: number;
}

export const STALE: Bits = [STALE_HIGH_BITS, STALE_LOW_BITS];
export const QUICK = { seed: 1, numRuns: 300 };

export function bufferOf(samples: readonly Sample[]): SampleBuffer {
  const buffer = new SampleBuffer(1);
  for (const { time, value, start = 0 } of samples) {
    if (typeof value === 'number') buffer.push(time, value);
    else if ('kind' in value) buffer.pushHistogram(time, value);
    else buffer.pushBits(time, value[0], value[1]);
    buffer.setStartTime(buffer.length - 1, start);
  }
  return buffer;
}

/** The values a second apart. */
export function seriesOf(...values: Sample['value'][]): SampleBuffer {
  return bufferOf(values.map((value, i) => ({ time: 1000 * i, value })));
}

export function decodeAll(chunks: readonly Chunk[]): SampleBuffer {
  const buffer = new SampleBuffer(1);
  for (const chunk of chunks) decodeChunk(chunk, buffer);
  return buffer;
}

/** All that storage must keep, as a line for each sample. */
export function contentOf(buffer: SampleBuffer): string[] {
  return Array.from({ length: buffer.length }, (_, i) => {
    const h = buffer.histogramAt(i);
    const value = h
      ? [
          h.kind,
          h.stale,
          h.schema,
          h.count,
          `${h.sum}`,
          h.zeroThreshold,
          h.zeroCount,
          h.customValues,
        ]
      : [buffer.valueBits[2 * i + 1], buffer.valueBits[2 * i]];
    const buckets = h && [
      filledBuckets(h.positiveSpans, h.positiveCounts),
      filledBuckets(h.negativeSpans, h.negativeCounts),
      h.counterResetHint === 'gauge',
    ];
    return JSON.stringify([buffer.timestamps[i], buffer.startTimeAt(i), value, buckets]);
  });
}

/** A histogram with these counts by positive bucket index. */
export function histogramOf(
  buckets: Readonly<Record<number, number>>,
  rest: Partial<HistogramInput> = {},
): Histogram {
  const indexes = Object.keys(buckets)
    .map(Number)
    .sort((a, b) => a - b);
  const positiveCounts = indexes.map((index) => buckets[index]);
  const others = [rest.zeroCount ?? 0, ...(rest.negativeCounts ?? [])];
  const count = [...positiveCounts, ...others].reduce((a, b) => a + b);
  return toHistogram({ count, sum: 1.5, positiveSpans: spansOf(indexes), positiveCounts, ...rest });
}

const anyTime = fc.oneof(
  fc.integer({ min: -(2 ** 52), max: 2 ** 52 }),
  fc.constantFrom(-(2 ** 52), 1 - 2 ** 52, 0, 2 ** 52 - 1, 2 ** 52),
);

/** Changes of the delta on both sides of every field's limits. */
const edgeChange = fc
  .tuple(fc.constantFrom(2, 5, 8, 11, 12, 13, 16, 17, 19, 24, 32), fc.integer({ min: -1, max: 1 }))
  .chain(([bits, near]) => fc.constantFrom(0, 2 ** bits + near, near - 2 ** bits));

const times = fc.oneof(
  fc.uniqueArray(anyTime, { minLength: 1 }).map((list) => list.sort((a, b) => a - b)),
  fc.array(edgeChange, { minLength: 1, maxLength: 200, size: 'max' }).map((changes) => {
    let time = -(2 ** 41);
    let delta = 2 ** 40;
    return changes.map((change) => {
      delta += change;
      time += delta;
      return time;
    });
  }),
);

export const anyFloat: fc.Arbitrary<Sample['value']> = fc.oneof(
  fc.tuple(fc.integer(), fc.integer()),
  fc.integer({ min: 0, max: 3 }),
  fc.constantFrom<Sample['value']>(
    STALE,
    [0x7ff80000, 1],
    [0, 1],
    [0, 1 << 31],
    [1, 0],
    -0,
    Infinity,
  ),
);

const anyCount = fc.oneof(fc.nat(3), fc.nat(), fc.constant(2 ** 48 - 1));

export const anyHistogram: fc.Arbitrary<Histogram> = fc.oneof(
  { weight: 1, arbitrary: fc.constantFrom(staleHistogram('integer'), staleHistogram('float')) },
  {
    weight: 8,
    arbitrary: fc
      .tuple(
        fc.dictionary(fc.nat(5).map(String), anyCount, { maxKeys: 4 }),
        fc.constantFrom<Partial<HistogramInput>>(
          {},
          { schema: -4, zeroThreshold: 2 ** -243, zeroCount: 2, negativeCounts: [0, 7] },
          { schema: 8, zeroThreshold: 2 ** 11 },
          { customValues: [-1, 0, 0.001, 1 / 3, 33554.43, 33554.431] },
        ),
        fc.record({
          kind: fc.constantFrom('integer', 'float'),
          counterResetHint: fc.constantFrom('unknown', 'no-reset', 'reset', 'gauge', 'gauge'),
          sum: fc.double(),
        }),
      )
      .map(([buckets, layout, rest]) => histogramOf(buckets, { ...layout, ...rest })),
  },
);

/** Ascending samples with these values, and with start times if asked. */
export function anySeries(
  values: fc.Arbitrary<Sample['value']>,
  hasStartTimes: boolean,
): fc.Arbitrary<Sample[]> {
  const start = hasStartTimes ? fc.oneof(anyTime, fc.nat(1)) : fc.constant(0);
  return times.chain((list) =>
    fc.tuple(...list.map((time) => fc.record({ time: fc.constant(time), value: values, start }))),
  );
}
