/** What users get as `sediment-tsdb/chunkenc`. Other workspaces import index.ts. */

export { type Aggregate, aggregateChunk } from './aggregate-chunk.js';
export { type Chunk, Encoding, type FloatEncoding, type TimedChunk } from './chunk.js';
export { decodeChunk } from './decode-chunk.js';
export { type EncodeOptions, encodeChunks } from './encode-chunks.js';
export { bucketBound, formatHistogram } from './format-histogram.js';
export type { BucketSpan, CounterResetHint, Histogram } from './histogram.js';
export type { Interval } from './intervals.js';
export { isStaleMarker, SampleBuffer, type Samples } from './sample-buffer.js';
export { type HistogramInput, toHistogram } from './to-histogram.js';
