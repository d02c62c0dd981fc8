/** What users get as `sediment-tsdb/wal`. Other workspaces import index.ts. */

export { writeCheckpoint } from './checkpoint.js';
export type { Compression } from './compression.js';
export { decodeExemplars, encodeExemplars, type LoggedExemplar } from './exemplar-record.js';
export { removeOldCheckpoints, removeSegments } from './log-directory.js';
export { LogReader, type LogReaderOptions, type TornTail } from './log-reader.js';
export { LogWriter, type LogWriterOptions } from './log-writer.js';
export {
  decodeMetadata,
  encodeMetadata,
  type LoggedMetadata,
  type MetricType,
} from './metadata-record.js';
export { isSampleRecord, RecordType } from './record-type.js';
export { type RetentionRule, retainedRecords } from './retained-records.js';
export { SampleBatch } from './sample-batch.js';
export { decodeSamples, RecordEncoder } from './sample-records.js';
export type { LogRecord } from './segment-reader.js';
export { decodeSeries, encodeSeries, type LoggedSeries } from './series-record.js';
export { decodeTombstones, encodeTombstones, type LoggedTombstone } from './tombstone-record.js';
