import { type BlockMeta, externalLabelsOf, resolutionOf } from '@sediment-tsdb/block';
import type { Interval } from '@sediment-tsdb/chunkenc';

/** A stretch of time. As for a block, its end is not part of it. */
export interface Period {
  readonly minTime: number;
  readonly maxTime: number;
}

export interface Overlap extends Period {
  /** Every block that shares some of the period with another. */
  readonly blocks: readonly string[];
}

/** The periods between the first and the last that nothing covers, if longer than `tolerance`. */
export function findGaps(periods: readonly Period[], tolerance: number): Period[] {
  const gaps: Period[] = [];
  let end: number | undefined;
  for (const { minTime, maxTime } of byStart(periods)) {
    if (end !== undefined && minTime - end > tolerance) {
      gaps.push({ minTime: end, maxTime: minTime });
    }
    end = Math.max(end ?? maxTime, maxTime);
  }
  return gaps;
}

/** Blocks of another resolution or from another server are meant to cover the same time. */
export function findOverlaps(blocks: readonly BlockMeta[]): Overlap[] {
  const streams = new Map<string, BlockMeta[]>();
  for (const block of byStart(blocks)) {
    const labels = Object.entries(externalLabelsOf(block)).map((label) => JSON.stringify(label));
    const key = `${resolutionOf(block)} ${labels.sort()}`;
    const stream = streams.get(key) ?? [];
    streams.set(key, stream);
    if (block.maxTime > block.minTime) stream.push(block);
  }
  return byStart([...streams.values()].flatMap(overlapsWithin));
}

export function toPeriod({ minTime, maxTime }: Interval): Period {
  return { minTime, maxTime: maxTime + 1 };
}

function overlapsWithin(blocks: readonly BlockMeta[]): Overlap[] {
  const overlaps: { minTime: number; maxTime: number; blocks: Set<string> }[] = [];
  let furthest = blocks[0];
  for (const block of blocks.slice(1)) {
    const { minTime } = block;
    const maxTime = Math.min(block.maxTime, furthest.maxTime);
    if (minTime < maxTime) {
      const last = overlaps.at(-1);
      const isNew = last === undefined || minTime >= last.maxTime;
      const overlap = isNew ? { minTime, maxTime, blocks: new Set<string>() } : last;
      if (isNew) overlaps.push(overlap);
      overlap.maxTime = Math.max(overlap.maxTime, maxTime);
      overlap.blocks.add(furthest.ulid).add(block.ulid);
    }
    if (block.maxTime > furthest.maxTime) furthest = block;
  }
  return overlaps.map((overlap) => ({ ...overlap, blocks: [...overlap.blocks] }));
}

function byStart<Item extends Period>(periods: readonly Item[]): Item[] {
  return periods.toSorted((a, b) => a.minTime - b.minTime || a.maxTime - b.maxTime);
}
