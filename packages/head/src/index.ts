export { isSameMetadata, type Metadata } from './annotations.js';
export type { Batch } from './batch.js';
export { type ChunkFileEntry, readChunkFile } from './chunk-file-format.js';
export { FrozenHead, type HeadExport } from './frozen-head.js';
export { type ExportedParts, Head, type HeadOptions, type HeadStatus } from './head.js';
export type { CheckpointPlan, HeadFlush } from './head-flush.js';
export { LATE_LOG, MAIN_LOG } from './head-log.js';
export type { HeadView } from './head-view.js';
export { CHUNKS_HEAD } from './replay.js';
