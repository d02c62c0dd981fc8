import type { BlockMeta } from '@sediment-tsdb/block';

export const LATE = { compaction: { level: 1, hints: ['from-out-of-order'] } };

/** A block that is named for its range. */
export function block(minTime: number, maxTime: number, rest: Partial<BlockMeta> = {}): BlockMeta {
  const ulid = `${minTime}..${maxTime}`;
  return { ulid, minTime, maxTime, stats: {}, compaction: { level: 1 }, version: 1, ...rest };
}

/** Blocks of duration 2 that follow each other. */
export function row(first: number, count: number, rest?: Partial<BlockMeta>): BlockMeta[] {
  return Array.from({ length: count }, (_, i) => block(first + 2 * i, first + 2 * i + 2, rest));
}

export function namesOf(blocks: readonly BlockMeta[]): string {
  return blocks.map((meta) => meta.ulid).join(' ');
}
