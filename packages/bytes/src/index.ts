export { BitReader, peekBits } from './bit-reader.js';
export { BitWriter } from './bit-writer.js';
export { ByteReader, readU32 } from './byte-reader.js';
export { ByteWriter } from './byte-writer.js';
export { ChecksumRun } from './checksum-run.js';
export { compareBytes } from './compare-bytes.js';
export { crc32c } from './crc32c.js';
export { grow } from './grow.js';
export {
  finishTask,
  type Progress,
  runTask,
  type Task,
  type TaskOptions,
  throwIfAborted,
} from './task.js';
export { type ErrorCode, type ErrorDetails, hasCode, locate, TsdbError } from './tsdb-error.js';
export { compareUtf8, decodeUtf8, encodeUtf8, encodeUtf8Into } from './utf8.js';
