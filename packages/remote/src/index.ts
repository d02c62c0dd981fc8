export { type PushOptions, type PushResult, push } from './history/push.js';
export type { RemoteWriteStats } from './replicate/follower.js';
export {
  type RemoteWriteOptions,
  type RemoteWriteTarget,
  replication,
} from './replicate/replication.js';
export type { ReceiverOptions } from './send/target.js';
export type { S3Credentials } from './upload/s3-location.js';
export { type UploadedBlock, type UploadOptions, upload } from './upload/upload.js';
export { readHistogram, writeHistogram } from './wire/histogram-message.js';
export { encodeLabels, readLabel, writeLabels } from './wire/label-message.js';
export { MessageReader, WireType } from './wire/message-reader.js';
export { MessageWriter } from './wire/message-writer.js';
export { readSample, writeSample } from './wire/sample-message.js';
export { compressBody, decompressBody } from './wire/snappy.js';
export {
  METRIC_TYPES,
  type WireExemplar,
  type WireMetadata,
  WRITE_HEADERS,
} from './wire/write-request.js';
export { WriteRequestReader } from './wire/write-request-reader.js';
export { WriteRequestWriter } from './wire/write-request-writer.js';
