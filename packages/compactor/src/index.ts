export { compactBlocks } from './compact-blocks.js';
export type { MergeOptions } from './merge/merge-sources.js';
export type { Expiry } from './merge/series-cursor.js';
export { blockRanges, type PlanOptions, planCompaction } from './plan/plan-compaction.js';
export { type FullPlanOptions, planFullCompaction } from './plan/plan-full-compaction.js';
export { planRetention, type RetentionOptions, type SizedBlock } from './plan/plan-retention.js';
export { type BlockRange, type WriteOptions, writeBlocks } from './write-blocks.js';
