export { writeCheckpoint } from './checkpoint.js';
export {
  decodeChunkMarkers,
  encodeChunkMarkers,
  type LoggedChunkMarker,
} from './chunk-marker-record.js';
export type { Compression } from './compression.js';
export { decodeExemplars, encodeExemplars, type LoggedExemplar } from './exemplar-record.js';
export {
  type LogListing,
  listLog,
  removeOldCheckpoints,
  removeSegments,
  removeUnfinishedLogFiles,
  segmentPath,
} from './log-directory.js';
export { LogReader, type LogReaderOptions, type TornTail } from './log-reader.js';
export { type LogPosition, LogWriter, type LogWriterOptions } from './log-writer.js';
export {
  decodeMetadata,
  encodeMetadata,
  type LoggedMetadata,
  METRIC_TYPES,
  type MetricType,
} from './metadata-record.js';
export { isSampleRecord, RecordType } from './record-type.js';
export { type RetentionRule, retainedRecords } from './retained-records.js';
export { SampleBatch } from './sample-batch.js';
export { decodeSamples, RecordEncoder, sampleRecordType } from './sample-records.js';
export {
  type LogRecord,
  type SegmentDamage,
  type SegmentOptions,
  SegmentReader,
} from './segment-reader.js';
export { decodeSeries, encodeSeries, type LoggedSeries } from './series-record.js';
export { decodeTombstones, encodeTombstones, type LoggedTombstone } from './tombstone-record.js';
