/** What users get as `sediment-tsdb/bytes`. Other workspaces import index.ts. */

export { ByteReader } from './byte-reader.js';
export { ByteWriter } from './byte-writer.js';
export { crc32c } from './crc32c.js';
export { finishTask, type Progress, runTask, type Task, type TaskOptions } from './task.js';
export { type ErrorCode, type ErrorDetails, TsdbError } from './tsdb-error.js';
export { compareUtf8 } from './utf8.js';
