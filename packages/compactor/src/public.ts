/** What users get as `sediment-tsdb/compactor`. Other workspaces import index.ts. */

export { compactBlocks } from './compact-blocks.js';
export type { MergeOptions } from './merge/merge-sources.js';
export { blockRanges, type PlanOptions, planCompaction } from './plan/plan-compaction.js';
export { type FullPlanOptions, planFullCompaction } from './plan/plan-full-compaction.js';
export { planRetention, type RetentionOptions, type SizedBlock } from './plan/plan-retention.js';
