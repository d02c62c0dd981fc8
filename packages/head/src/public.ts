/** What users get as `sediment-tsdb/head`. Other workspaces import index.ts. */

export type { Batch } from './batch.js';
export { Head, type HeadOptions } from './head.js';
export type { HeadView } from './head-view.js';
