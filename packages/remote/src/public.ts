/** What users get as `sediment-tsdb/remote`. Other workspaces import index.ts. */

export { type PushOptions, type PushResult, push } from './history/push.js';
export type { ReceiverOptions } from './send/target.js';
export type { S3Credentials } from './upload/s3-location.js';
export { type UploadedBlock, type UploadOptions, upload } from './upload/upload.js';
