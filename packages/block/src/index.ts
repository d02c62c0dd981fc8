export { Block } from './block.js';
export {
  BlockBuilder,
  type BlockWriterOptions,
  type MetaTemplate,
  type SymbolSource,
} from './block-builder.js';
export {
  type BlockEnvironment,
  listBlocks,
  removeBlock,
  removeUnfinishedBlocks,
} from './block-directory.js';
export {
  type BlockCompaction,
  type BlockMeta,
  type BlockParent,
  type BlockStats,
  externalLabelsOf,
  isInOrder,
  OUT_OF_ORDER_HINT,
  PARTIAL_HINTS,
  readBlockMeta,
  resolutionOf,
  writeBlockMeta,
} from './block-meta.js';
export { BlockWriter } from './block-writer.js';
export { ChunkReader, type ChunkRecord, type ReadOptions } from './chunk-reader.js';
export { type MergeSource, readLabels, type SeriesReader } from './series-reader.js';
export {
  countTombstones,
  decodeTombstones,
  encodeTombstones,
  readTombstones,
  type Tombstones,
} from './tombstones.js';
