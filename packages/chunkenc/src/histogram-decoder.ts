import type { BitReader } from '@sediment-tsdb/bytes';
import { bucketCount, coarsenBuckets } from './buckets.js';
import { checkedTime, Encoding, isHistogramWithStart } from './chunk.js';
import { createColumns } from './count-columns.js';
import { RESET_HEADERS } from './counter-reset.js';
import { floatOf } from './float-bits.js';
import { type Histogram, MAX_SCHEMA, staleHistogram } from './histogram.js';
import { readLayout } from './histogram-layout.js';
import { type SampleBuffer, STALE_HIGH_BITS, STALE_LOW_BITS } from './sample-buffer.js';
import { StartTimes } from './start-times.js';
import { readSigned } from './varbit.js';
import { XorValue } from './xor-value.js';

/** Encodings 5 and 6 give two bits of the count to the reset header. */
export const MAX_SAMPLES_WITH_START = 0x3fff;

/**
 * Appends the samples of a histogram chunk, whose layout is in histogram-encoder.ts. They share
 * their spans and bounds.
 *
 * The first sample of a counter has the hint `unknown` whatever the header says, as in Prometheus:
 * the chunk that the header speaks of may since have been deleted, or late samples put after it.
 */
export function readHistograms(
  reader: BitReader,
  encoding: number,
  count: number,
  into: SampleBuffer,
): void {
  const header = reader.bits(24);
  const startTimes = isHistogramWithStart(encoding) ? new StartTimes(header & 0xff) : undefined;
  const isGauge = RESET_HEADERS[(header >> (startTimes ? 22 : 6)) & 3] === 'gauge';
  const isInteger = encoding === Encoding.histogram || encoding === Encoding.histogramWithStart;
  const kind = isInteger ? 'integer' : 'float';
  const { schema, zeroThreshold, positiveSpans, negativeSpans, customValues } = readLayout(reader);
  const columns = createColumns(kind, bucketCount(positiveSpans), bucketCount(negativeSpans));
  const sum = new XorValue();
  let time = 0;
  let delta = 0;

  for (let i = 0; i < count; i++) {
    const isFirst = i === 0;
    if (isFirst) time = readSigned(reader);
    else delta += readSigned(reader);
    time = checkedTime(time + delta);
    const totals = columns.totals.read(reader, isFirst);
    if (isFirst) sum.readWhole(reader);
    else sum.read(reader);

    if (sum.high === STALE_HIGH_BITS && sum.low === STALE_LOW_BITS) {
      into.pushHistogram(time, staleHistogram(kind));
    } else {
      into.pushHistogram(time, {
        kind,
        schema,
        count: totals[0],
        sum: floatOf(sum.high, sum.low),
        zeroThreshold,
        zeroCount: totals[1],
        positiveSpans,
        positiveCounts: columns.positive.read(reader, isFirst),
        negativeSpans,
        negativeCounts: columns.negative.read(reader, isFirst),
        customValues,
        counterResetHint: isGauge ? 'gauge' : isFirst ? 'unknown' : 'no-reset',
      });
    }
    if (startTimes) into.setStartTime(into.length - 1, startTimes.read(reader, i, time));
  }
}

/** Like `readHistograms`, but it brings the finer, reserved schemas down to the finest in use. */
export function decodeHistograms(
  reader: BitReader,
  encoding: number,
  count: number,
  into: SampleBuffer,
): void {
  const first = into.length;
  readHistograms(reader, encoding, count, into);
  const { histograms = [] } = into;
  for (let i = first; i < into.length; i++) {
    const histogram = histograms[i];
    if (histogram && histogram.schema > MAX_SCHEMA) histograms[i] = coarsen(histogram);
  }
}

function coarsen(fine: Histogram): Histogram {
  const steps = fine.schema - MAX_SCHEMA;
  const positive = coarsenBuckets(fine.positiveSpans, fine.positiveCounts, steps);
  const negative = coarsenBuckets(fine.negativeSpans, fine.negativeCounts, steps);
  return {
    ...fine,
    schema: MAX_SCHEMA,
    positiveSpans: positive[0],
    positiveCounts: positive[1],
    negativeSpans: negative[0],
    negativeCounts: negative[1],
  };
}
