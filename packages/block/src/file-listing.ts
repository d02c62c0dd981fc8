import { CHUNKS_DIRECTORY, INDEX_FILE, META_FILE } from './block-directory.js';
import { type BlockMeta, isObject } from './block-meta.js';
import { segmentName } from './chunk-segment.js';

/**
 * Thanos and Mimir list a block's files in its meta.json, and trust the list when they fetch it.
 * This makes a list inherited from another block true of the new one.
 */
export function withFileListing(
  meta: BlockMeta,
  segmentSizes: readonly number[],
  indexBytes: number,
): BlockMeta {
  if (!isObject(meta.thanos)) return meta;
  // Without index_stats, readers fall back to their defaults.
  const { index_stats: _, ...thanos } = meta.thanos;
  const names = segmentSizes.map((_size, segment) => segmentName(segment));
  if ('segment_files' in thanos) thanos.segment_files = names;
  if ('files' in thanos) {
    thanos.files = [
      ...names.map((name, i) => ({
        rel_path: `${CHUNKS_DIRECTORY}/${name}`,
        size_bytes: segmentSizes[i],
      })),
      { rel_path: INDEX_FILE, size_bytes: indexBytes },
      { rel_path: META_FILE },
    ];
  }
  return { ...meta, thanos };
}
