import {
  type Chunk,
  decodeChunk,
  Encoding,
  isHistogramEncoding,
  SampleBuffer,
  sampleCount,
} from '@sediment-tsdb/chunkenc';

/** How a number varies among chunks. */
export interface Distribution {
  readonly min: number;
  readonly max: number;
  readonly mean: number;
  /** Bin `i` counts the chunks from `start + i * step` up to, but without, the next bin's start. */
  readonly start: number;
  readonly step: number;
  readonly bins: readonly number[];
}

/** A distribution is absent if the block has no chunk of its kind. */
export interface ChunkAnalysis {
  readonly chunks: number;
  /** Chunks of aggregates, which are in no distribution. */
  readonly downsampledChunks: number;
  readonly samplesPerFloatChunk?: Distribution;
  readonly bytesPerFloatChunk?: Distribution;
  readonly samplesPerHistogramChunk?: Distribution;
  readonly bytesPerHistogramChunk?: Distribution;
  /** Summed over the samples of a chunk. */
  readonly bucketsPerHistogramChunk?: Distribution;
}

const BIN_STEPS = [10, 100, 1000, 10_000];
const WIDEST_BIN_STEP = 100_000;

export class ChunkTally {
  private chunks = 0;
  private downsampledChunks = 0;
  private readonly floatSamples = new Frequencies();
  private readonly floatBytes = new Frequencies();
  private readonly histogramSamples = new Frequencies();
  private readonly histogramBytes = new Frequencies();
  private readonly histogramBuckets = new Frequencies();
  private readonly samples = new SampleBuffer();

  add(chunk: Chunk): void {
    if (chunk.encoding === Encoding.downsampled) {
      this.downsampledChunks++;
    } else if (isHistogramEncoding(chunk.encoding)) {
      this.histogramBuckets.add(this.countBuckets(chunk));
      this.histogramSamples.add(sampleCount(chunk));
      this.histogramBytes.add(chunk.data.length);
    } else {
      this.floatSamples.add(sampleCount(chunk));
      this.floatBytes.add(chunk.data.length);
    }
    this.chunks++;
  }

  result(): ChunkAnalysis {
    return {
      chunks: this.chunks,
      downsampledChunks: this.downsampledChunks,
      samplesPerFloatChunk: this.floatSamples.distribution(),
      bytesPerFloatChunk: this.floatBytes.distribution(),
      samplesPerHistogramChunk: this.histogramSamples.distribution(),
      bytesPerHistogramChunk: this.histogramBytes.distribution(),
      bucketsPerHistogramChunk: this.histogramBuckets.distribution(),
    };
  }

  private countBuckets(chunk: Chunk): number {
    this.samples.truncate(0);
    decodeChunk(chunk, this.samples);
    let buckets = 0;
    for (const histogram of this.samples.histograms ?? []) {
      if (histogram) buckets += histogram.positiveCounts.length + histogram.negativeCounts.length;
    }
    return buckets;
  }
}

/** How often each number came. Chunks are many, but their sizes are few. */
class Frequencies {
  private readonly counts = new Map<number, number>();

  add(value: number): void {
    this.counts.set(value, (this.counts.get(value) ?? 0) + 1);
  }

  /** The bins are promtool's: a power of ten wide, and with an empty one at the end. */
  distribution(): Distribution | undefined {
    if (this.counts.size === 0) return undefined;
    const values = Float64Array.from(this.counts.keys()).sort();
    const min = values[0];
    const max = values[values.length - 1];
    const tenth = Math.floor((max - min) / 10);
    const step = BIN_STEPS.find((width) => width >= tenth) ?? WIDEST_BIN_STEP;
    const start = min - (min % step);
    const binOf = (value: number): number => Math.floor((value - start) / step);
    const bins = new Array<number>(binOf(max) + 2).fill(0);
    let sum = 0;
    let total = 0;
    for (const [value, count] of this.counts) {
      bins[binOf(value)] += count;
      sum += value * count;
      total += count;
    }
    return { min, max, mean: sum / total, start, step, bins };
  }
}
