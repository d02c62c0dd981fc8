export { type AnalyzeOptions, analyzeBlock, type BlockAnalysis } from './analyze/analyze-block.js';
export type { ChunkAnalysis, Distribution } from './analyze/chunk-tally.js';
export type { Ranked } from './analyze/rankings.js';
export {
  listPostings,
  listSeries,
  listSymbols,
  listTombstones,
  type PostingsInfo,
  type SeriesChunk,
  type SeriesInfo,
  type SymbolInfo,
  type TombstoneInfo,
} from './block-lists.js';
export {
  type ChunkInfo,
  type ChunksDescription,
  describeChunks,
  listChunks,
} from './chunk-files.js';
export type { Overlap, Period } from './coverage.js';
export {
  type BlockDescription,
  describeBlock,
  describeIndex,
  type IndexDescription,
} from './describe-block.js';
export {
  type DirectoryDescription,
  describeDirectory,
  type ListedBlock,
} from './describe-directory.js';
export { identify, type PathKind, unitsPerMillisecond } from './identify.js';
export type { InspectOptions, ScanOptions } from './inspection.js';
export {
  describeLog,
  type LogDescription,
  listRecords,
  type RecordInfo,
} from './log/describe-log.js';
export type { LogEntry } from './log/record-content.js';
export type { SampleInfo } from './samples.js';
export { type DiskUse, type DiskUseOptions, diskUse, type ValueUse } from './usage/disk-use.js';
