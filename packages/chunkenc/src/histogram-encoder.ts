/**
 * The four histogram chunks.
 *
 *   encodings 2, 3:  count u16 | reset 2 | unused 6           | layout | sample* | padding
 *   encodings 5, 6:  reset 2 | count 14 | start header u8     | layout | sample* | padding
 *
 *   sample:  time | count | zero count | sum | positive buckets | negative buckets | start time
 *
 * The first sample has its time as a varbit and its sum as an f64. Later ones have the change of
 * the time's delta, and the XOR change of the sum. A stale marker has the stale NaN as its sum and
 * no buckets, and only other stale markers follow it. Only encodings 5 and 6 have start times.
 */
import { BitReader, BitWriter } from '@sediment-tsdb/bytes';
import { bucketCount, countsAt, widenSpans } from './buckets.js';
import { type ChunkEncoder, Encoding, MAX_SAMPLES, withCount } from './chunk.js';
import { createColumns, type HistogramColumns } from './count-columns.js';
import { canShareChunk, RESET_HEADERS } from './counter-reset.js';
import { highBitsOf, lowBitsOf } from './float-bits.js';
import {
  type CounterResetHint,
  type Histogram,
  type HistogramLayout,
  staleHistogram,
} from './histogram.js';
import { MAX_SAMPLES_WITH_START, readHistograms } from './histogram-decoder.js';
import { writeLayout } from './histogram-layout.js';
import { SampleBuffer, STALE_HIGH_BITS, STALE_LOW_BITS } from './sample-buffer.js';
import { StartTimes } from './start-times.js';
import { writeSigned } from './varbit.js';
import { XorValue } from './xor-value.js';

const QUIET_NAN_BIT = 0x80000;

export class HistogramEncoder implements ChunkEncoder {
  readonly encoding: number;
  private readonly hasStartTimes: boolean;
  private readonly reset: CounterResetHint;
  private stream: HistogramStream;
  private last: Histogram | undefined = undefined;

  /** `first` is the sample that the caller appends next. `reset` goes into the header. */
  constructor(first: Histogram, hasStartTimes: boolean, reset: CounterResetHint) {
    const [plain, withStart] =
      first.kind === 'integer'
        ? [Encoding.histogram, Encoding.histogramWithStart]
        : [Encoding.floatHistogram, Encoding.floatHistogramWithStart];
    this.encoding = hasStartTimes ? withStart : plain;
    this.hasStartTimes = hasStartTimes;
    this.reset = reset;
    const layout = first.stale ? staleHistogram(first.kind) : first;
    this.stream = new HistogramStream(first.kind, layout, hasStartTimes);
  }

  get count(): number {
    return this.stream.count;
  }

  get byteLength(): number {
    return this.stream.writer.byteLength;
  }

  append(samples: SampleBuffer, index: number): boolean {
    const histogram = samples.histogramAt(index);
    const startTime = samples.startTimeAt(index);
    if (histogram === undefined || (startTime !== 0 && !this.hasStartTimes)) return false;
    if (this.count === (this.hasStartTimes ? MAX_SAMPLES_WITH_START : MAX_SAMPLES)) return false;
    if (this.last && !canShareChunk(this.last, histogram, this.reset === 'gauge')) return false;
    if (!histogram.stale) this.makeRoomFor(histogram);
    this.stream.write(samples.timestamps[index], histogram, startTime);
    this.last = histogram;
    return true;
  }

  toBytes(): Uint8Array {
    const { writer, count, startTimes } = this.stream;
    const data = withCount(writer.toBytes(), count);
    if (startTimes !== undefined) data[2] = startTimes.header;
    data[startTimes === undefined ? 2 : 0] |= RESET_HEADERS.indexOf(this.reset) << 6;
    return data;
  }

  /** All samples share one layout, so a new bucket means writing the earlier ones again. */
  private makeRoomFor(histogram: Histogram): void {
    const { layout } = this.stream;
    const positiveSpans = widenSpans(layout.positiveSpans, histogram.positiveSpans);
    const negativeSpans = widenSpans(layout.negativeSpans, histogram.negativeSpans);
    if (positiveSpans === layout.positiveSpans && negativeSpans === layout.negativeSpans) return;

    const earlier = new SampleBuffer(this.count);
    readHistograms(new BitReader().load(this.toBytes()), this.encoding, this.count, earlier);
    const widened = { ...layout, positiveSpans, negativeSpans };
    this.stream = new HistogramStream(histogram.kind, widened, this.hasStartTimes);
    earlier.histograms?.forEach((sample, i) => {
      if (sample) this.stream.write(earlier.timestamps[i], sample, earlier.startTimeAt(i));
    });
  }
}

/** The bits of a chunk with a fixed layout, and a blank header. */
class HistogramStream {
  readonly writer = new BitWriter();
  readonly layout: HistogramLayout;
  readonly startTimes: StartTimes | undefined;
  count = 0;
  private readonly columns: HistogramColumns;
  private readonly sum = new XorValue();
  private time = 0;
  private delta = 0;

  constructor(kind: Histogram['kind'], layout: HistogramLayout, hasStartTimes: boolean) {
    const { positiveSpans, negativeSpans } = layout;
    this.layout = layout;
    this.startTimes = hasStartTimes ? new StartTimes() : undefined;
    this.columns = createColumns(kind, bucketCount(positiveSpans), bucketCount(negativeSpans));
    this.writer.bits(0, 24);
    writeLayout(this.writer, layout);
  }

  write(time: number, histogram: Histogram, startTime: number): void {
    const { writer, layout } = this;
    const { totals, positive, negative } = this.columns;
    const isFirst = this.count === 0;
    const delta = time - this.time;
    writeSigned(writer, delta - this.delta);
    this.time = time;
    this.delta = isFirst ? 0 : delta;

    if (histogram.stale) {
      if (isFirst) totals.write(writer, [0, 0], true);
      else totals.writeFiller(writer);
      this.writeSum(STALE_HIGH_BITS, STALE_LOW_BITS);
    } else {
      const { sum, positiveSpans, positiveCounts, negativeSpans, negativeCounts } = histogram;
      totals.write(writer, [histogram.count, histogram.zeroCount], isFirst);
      // Were the sum to be the stale NaN, a reader would not expect the buckets after it.
      this.writeSum(highBitsOf(sum) | (Number.isNaN(sum) ? QUIET_NAN_BIT : 0), lowBitsOf(sum));
      positive.write(
        writer,
        countsAt(layout.positiveSpans, positiveSpans, positiveCounts),
        isFirst,
      );
      negative.write(
        writer,
        countsAt(layout.negativeSpans, negativeSpans, negativeCounts),
        isFirst,
      );
    }
    this.startTimes?.write(writer, this.count, time, startTime);
    this.count++;
  }

  private writeSum(high: number, low: number): void {
    if (this.count === 0) this.sum.writeWhole(this.writer, high, low);
    else this.sum.write(this.writer, high, low);
  }
}
