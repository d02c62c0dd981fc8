/** What users get as `sediment-tsdb/block`. Other workspaces import index.ts. */

export { Block } from './block.js';
export type { BlockWriterOptions, MetaTemplate } from './block-builder.js';
export { type BlockEnvironment, listBlocks, removeBlock } from './block-directory.js';
export {
  type BlockCompaction,
  type BlockMeta,
  type BlockParent,
  type BlockStats,
  readBlockMeta,
} from './block-meta.js';
export { BlockWriter } from './block-writer.js';
export { readLabels, type SeriesReader } from './series-reader.js';
