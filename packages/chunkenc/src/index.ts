export { AGGREGATES, type Aggregate, aggregateChunk, joinAggregates } from './aggregate-chunk.js';
export {
  type Chunk,
  checkEncoding,
  Encoding,
  type FloatEncoding,
  isHistogramEncoding,
  type TimedChunk,
} from './chunk.js';
export { ChunkBuilder } from './chunk-builder.js';
export { compareSamples } from './compare-samples.js';
export { decodeChunk, sampleCount } from './decode-chunk.js';
export { type EncodeOptions, encodeChunks, visitChunks } from './encode-chunks.js';
export { formatFloat } from './format-float.js';
export { bucketBound, formatHistogram } from './format-histogram.js';
export {
  type BucketSpan,
  type CounterResetHint,
  CUSTOM_BUCKETS_SCHEMA,
  type Histogram,
  staleHistogram,
} from './histogram.js';
export { addInterval, coversAll, type Interval, keepSamples, overlapsAny } from './intervals.js';
export {
  isStaleMarker,
  SampleBuffer,
  type Samples,
  STALE_HIGH_BITS,
  STALE_LOW_BITS,
} from './sample-buffer.js';
export { sortSamples } from './sort-samples.js';
export { type HistogramInput, toHistogram } from './to-histogram.js';
export { XorChunkTable } from './xor-chunk-table.js';
