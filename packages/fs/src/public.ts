/** What users get as `sediment-tsdb/fs`. Other workspaces import index.ts. */

export { diskFileSystem } from './disk/disk-file-system.js';
export { systemCode } from './errors.js';
export type { FileInfo, FileLock, FileSystem, ReadableFile, WritableFile } from './file-system.js';
export { MemoryFileSystem, type MemoryOptions } from './memory/memory-file-system.js';
export { makeDirectories, readFile, replaceFile } from './operations.js';
