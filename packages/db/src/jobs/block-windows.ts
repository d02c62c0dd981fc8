import type { MergeSource } from '@sediment-tsdb/block';
import type { Task } from '@sediment-tsdb/bytes';
import { decodeChunk, type Interval, SampleBuffer } from '@sediment-tsdb/chunkenc';
import type { BlockRange } from '@sediment-tsdb/compactor';
import { SeriesEntry } from '@sediment-tsdb/index';

/** Past this many, one flush skips the low levels instead of writing blocks only to merge them. */
const MAX_BLOCKS = 64;
const SERIES_PER_STEP = 1024;

/**
 * The ranges of the blocks that hold the samples of `source` within `range`: aligned windows of one
 * of `durations`, and only those with samples, so that the work does not grow with a gap.
 */
export function* findBlockWindows(
  source: MergeSource,
  range: Interval,
  durations: readonly number[],
): Task<BlockRange[]> {
  const [shortest] = durations;
  const used = new Set<number>();
  let minTime = Infinity;
  let maxTime = -Infinity;
  let recent = Number.NaN;
  const note = (time: number): void => {
    minTime = Math.min(minTime, time);
    maxTime = Math.max(maxTime, time);
    const window = Math.floor(time / shortest);
    if (window !== recent) used.add(window);
    recent = window;
  };

  const entry = new SeriesEntry();
  const samples = new SampleBuffer();
  const ids = source.select([]);
  for (let i = 0; i < ids.length; i++) {
    source.readSeries(ids[i], entry);
    for (let chunk = 0; chunk < entry.chunkCount; chunk++) {
      const from = Math.max(entry.minTimes[chunk], range.minTime);
      const to = Math.min(entry.maxTimes[chunk], range.maxTime);
      if (from > to) continue;
      note(from);
      note(to);
      if (to - from <= shortest) continue;
      samples.truncate(0);
      decodeChunk(source.readChunk(entry.chunkRefs[chunk]), samples);
      for (const time of samples.timestamps.subarray(0, samples.length)) {
        if (time > from && time < to) note(time);
      }
    }
    if (i % SERIES_PER_STEP === 0) yield;
  }

  const startsFor = (duration: number): Set<number> =>
    new Set([...used].map((window) => Math.floor((window * shortest) / duration) * duration));
  const duration =
    durations.find((each) => startsFor(each).size <= MAX_BLOCKS) ?? Math.max(...durations);
  // A flush ends where it says, so that the blocks of a level meet. Late samples end where they do.
  const end = (Number.isFinite(range.maxTime) ? range.maxTime : maxTime) + 1;
  return [...startsFor(duration)].map((start) => ({
    minTime: Math.max(start, minTime),
    maxTime: Math.min(start + duration, end),
  }));
}
