import { type Block, readLabels } from '@sediment-tsdb/block';
import type { Interval } from '@sediment-tsdb/chunkenc';
import { decodeChunk, keepSamples, type SampleBuffer } from '@sediment-tsdb/chunkenc';
import { SeriesEntry } from '@sediment-tsdb/index';
import type { LabelList } from '@sediment-tsdb/labels';

export const ALL_TIME: Interval = { minTime: -Infinity, maxTime: Infinity };

const entry = new SeriesEntry();

/** Appends the samples of series `id` that lie in the range and are not deleted. */
export function readSamples(block: Block, id: number, range: Interval, into: SampleBuffer): void {
  block.readSeries(id, entry);
  for (let i = 0; i < entry.chunkCount; i++) {
    if (entry.minTimes[i] > range.maxTime || entry.maxTimes[i] < range.minTime) continue;
    const start = into.length;
    try {
      decodeChunk(block.readChunk(entry.chunkRefs[i]), into);
    } catch (error) {
      throw block.chunkSegments.locate(error, entry.chunkRefs[i]);
    }
    keepSamples(into, start, range, block.deletions(id));
  }
}

export function labelsOf(block: Block, id: number): LabelList {
  block.readSeries(id, entry);
  return readLabels(block, entry);
}
