/** `repair` keeps every readable chunk of a roll-up, but a step counts only with all of its columns. */
import type { Block } from '@sediment-tsdb/block';
import { type Interval, SampleBuffer } from '@sediment-tsdb/chunkenc';
import { removeSuffix } from '../summary-names.js';
import { labelsOf, readSamples } from './block-samples.js';

/** The ids of each column, without those whose source series is missing from another. */
export function wholeSeries(
  block: Block,
  columns: readonly Uint32Array[],
  suffixes: readonly string[],
): Uint32Array[] {
  const sources = columns.map((ids, column) =>
    Array.from(ids, (id) => JSON.stringify(removeSuffix(labelsOf(block, id), suffixes[column]))),
  );
  const counts = tally(sources.flat());
  return columns.map((ids, column) =>
    ids.filter((_, i) => counts.get(sources[column][i]) === columns.length),
  );
}

/** The starts of the steps that only some of the columns `ids` have, oldest first. */
export function brokenSteps(block: Block, ids: readonly number[], range: Interval): Interval[] {
  const samples = new SampleBuffer();
  for (const id of ids) readSamples(block, id, range, samples);
  return [...tally(samples.timestamps.subarray(0, samples.length).sort())]
    .filter(([, count]) => count < ids.length)
    .map(([start]) => ({ minTime: start, maxTime: start }));
}

function tally<Item>(items: Iterable<Item>): Map<Item, number> {
  const counts = new Map<Item, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return counts;
}
