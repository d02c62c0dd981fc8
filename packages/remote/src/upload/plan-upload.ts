import { type BlockMeta, externalLabelsOf, resolutionOf } from '@sediment-tsdb/block';
import { compareUtf8 } from '@sediment-tsdb/bytes';
import type { Labels } from '@sediment-tsdb/labels';

export interface LocalBlock {
  readonly meta: BlockMeta;
  /** Those that it is to have in the bucket. */
  readonly labels: Labels;
  readonly hasDeletions: boolean;
}

export interface Decision {
  readonly outcome: 'uploaded' | 'present' | 'refused';
  /** Why it is refused, or a warning. */
  readonly note?: string;
}

/**
 * What to do with a block, given those in the bucket. Both sides compact, and names change with
 * that, so a block counts as present if the bucket has all the level 1 blocks it was made from.
 */
export function planUpload(block: LocalBlock, stored: readonly BlockMeta[]): Decision {
  const { meta, labels, hasDeletions } = block;
  const peers = stored.filter(
    (other) =>
      resolutionOf(other) === resolutionOf(meta) && isSameSet(externalLabelsOf(other), labels),
  );
  const isPresent = isMadeFrom(meta, peers);
  if (hasDeletions) {
    const advice = isPresent
      ? 'The copy that is in the bucket still has them.'
      : 'Remove them first, with `tsdb-cli delete --purge` or `purge()`.';
    const note = `it has deleted samples, which Thanos and Mimir would show. ${advice}`;
    return { outcome: 'refused', note };
  }
  if (isPresent) {
    const fuller = peers.find((other) => isMadeFrom(other, [meta]) && count(other) > count(meta));
    const note = fuller && `${fuller.ulid} in the bucket still has samples that were removed here`;
    return { outcome: 'present', ...(note && { note }) };
  }
  if (stored.some(({ ulid }) => ulid === meta.ulid)) {
    return { outcome: 'refused', note: 'the bucket has it with other external labels' };
  }
  const overlapped = peers.find(
    (other) =>
      other.minTime < meta.maxTime && meta.minTime < other.maxTime && !isMadeFrom(other, [meta]),
  );
  if (overlapped === undefined) return { outcome: 'uploaded' };
  const note = `it overlaps ${overlapped.ulid}, so Thanos's compactor needs --compact.enable-vertical-compaction`;
  return { outcome: 'uploaded', note };
}

function count({ stats }: BlockMeta): number {
  return stats.numSamples ?? 0;
}

function isMadeFrom(meta: BlockMeta, others: readonly BlockMeta[]): boolean {
  const known = new Set(others.flatMap(sourcesOf));
  return sourcesOf(meta).every((source) => known.has(source));
}

export function sourcesOf({ ulid, compaction: { sources = [] } }: BlockMeta): readonly string[] {
  return sources.length > 0 ? sources : [ulid];
}

function isSameSet(a: Labels, b: Labels): boolean {
  const text = (labels: Labels): string =>
    JSON.stringify(Object.entries(labels).sort(([x], [y]) => compareUtf8(x, y)));
  return text(a) === text(b);
}
