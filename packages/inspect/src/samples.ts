import {
  AGGREGATES,
  type Aggregate,
  aggregateChunk,
  type Chunk,
  decodeChunk,
  Encoding,
  type Histogram,
  SampleBuffer,
  sampleCount,
} from '@sediment-tsdb/chunkenc';

/** One sample. It has a `value` or a `histogram`, unless it is a stale marker. */
export interface SampleInfo {
  readonly timestamp: number;
  readonly value?: number;
  readonly histogram?: Histogram;
  readonly stale?: true;
  readonly startTime?: number;
  /** Which part of a downsampled chunk it is from. */
  readonly aggregate?: Aggregate;
}

export interface ChunkContent {
  readonly encoding: string;
  /** For a downsampled chunk, its windows. */
  readonly sampleCount: number;
  /** Only on request. */
  readonly samples?: readonly SampleInfo[];
}

const ENCODING_NAMES = new Map<number, string>(
  Object.entries(Encoding).map(([name, encoding]) => [encoding, name]),
);

export function describeChunk(chunk: Chunk, withSamples: boolean): ChunkContent {
  return {
    encoding: ENCODING_NAMES.get(chunk.encoding) ?? String(chunk.encoding),
    sampleCount: sampleCount(chunk),
    samples: withSamples ? samplesOf(chunk) : undefined,
  };
}

export function sampleAt(samples: SampleBuffer, index: number): SampleInfo {
  const timestamp = samples.timestamps[index];
  const startTime = samples.startTimeAt(index) || undefined;
  if (samples.isStaleAt(index)) return { timestamp, stale: true, startTime };
  const histogram = samples.histogramAt(index);
  return histogram === undefined
    ? { timestamp, value: samples.values[index], startTime }
    : { timestamp, histogram, startTime };
}

function samplesOf(chunk: Chunk): SampleInfo[] {
  if (chunk.encoding === Encoding.downsampled) {
    return AGGREGATES.flatMap((aggregate) => {
      const part = aggregateChunk(chunk, aggregate);
      return part === undefined ? [] : samplesOf(part).map((sample) => ({ ...sample, aggregate }));
    });
  }
  const samples = new SampleBuffer();
  decodeChunk(chunk, samples);
  return Array.from({ length: samples.length }, (_, index) => sampleAt(samples, index));
}
