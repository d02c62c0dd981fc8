import { hasCode } from '@sediment-tsdb/bytes';
import {
  AGGREGATES,
  aggregateChunk,
  type Chunk,
  compareSamples,
  decodeChunk,
  Encoding,
  encodeChunks,
  SampleBuffer,
  sortSamples,
  type TimedChunk,
} from '@sediment-tsdb/chunkenc';
import { reasonOf } from './findings.js';

/** A chunk with the times that its samples really have. */
export interface DecodedChunk extends TimedChunk {
  readonly samples: number;
  readonly isAscending: boolean;
  /** How many more of its samples, or windows, lie over five minutes apart than do not. */
  readonly hourlyVotes: number;
}

export interface UnreadableChunk {
  readonly reason: string;
  /** Whether it may be sound, in an encoding that this version does not know. */
  readonly isUnknown: boolean;
}

export const FIVE_MINUTES_MS = 300_000;
const scratch = new SampleBuffer();

/** Decodes a chunk to see what it holds. Text in its place is the reason why it was not read. */
export function inspectChunk(chunk: Chunk | string): DecodedChunk | UnreadableChunk {
  if (typeof chunk === 'string') return { reason: chunk, isUnknown: false };
  const { encoding, data } = chunk;
  try {
    decodeInto(scratch, { encoding, data });
  } catch (error) {
    return { reason: reasonOf(error), isUnknown: hasCode(error, 'UNSUPPORTED_FORMAT') };
  }
  const { timestamps, length } = scratch;
  let minTime = Infinity;
  let maxTime = -Infinity;
  let isAscending = true;
  let hourlyVotes = 0;
  for (let i = 0; i < length; i++) {
    const time = timestamps[i];
    if (time > maxTime) maxTime = time;
    else isAscending = false;
    if (time < minTime) minTime = time;
    if (i > 0) hourlyVotes += time - timestamps[i - 1] > FIVE_MINUTES_MS ? 1 : -1;
  }
  return { encoding, data, minTime, maxTime, samples: length, isAscending, hourlyVotes };
}

/** Leaves the samples in `samples`, or for a downsampled chunk its counts. */
function decodeInto(samples: SampleBuffer, chunk: Chunk): void {
  const isDownsampled = chunk.encoding === Encoding.downsampled;
  const parts = isDownsampled
    ? AGGREGATES.toReversed().map((aggregate) => aggregateChunk(chunk, aggregate))
    : [chunk];
  for (const part of parts) {
    samples.truncate(0);
    if (part !== undefined) decodeChunk(part, samples);
  }
}

/** Samples that merging could not keep. */
export interface Dropped {
  readonly minTime: number;
  readonly maxTime: number;
  readonly samples: number;
  readonly message: string;
}

/** The same samples in chunks that ascend and lie apart. Those that already do are not touched. */
export function mergeChunks(
  chunks: readonly DecodedChunk[],
  drop: (dropped: Dropped) => void,
): TimedChunk[] {
  const sorted = chunks.filter(({ samples }) => samples > 0).sort((a, b) => a.minTime - b.minTime);
  const merged: TimedChunk[] = [];
  for (let first = 0, end = 1; first < sorted.length; first = end++) {
    for (let { maxTime } = sorted[first]; sorted[end]?.minTime <= maxTime; end++) {
      maxTime = Math.max(maxTime, sorted[end].maxTime);
    }
    const group = sorted.slice(first, end);
    if (group.length === 1 && group[0].isAscending) merged.push(group[0]);
    else if (group.some(isDownsampled)) keepApart(group, merged, drop);
    else for (const chunk of mergeSamples(group, drop)) merged.push(chunk);
  }
  return merged;
}

function isDownsampled({ encoding }: Chunk): boolean {
  return encoding === Encoding.downsampled;
}

/** Aggregates of overlapping windows cannot be combined, so the earlier chunk stays. */
function keepApart(
  group: readonly DecodedChunk[],
  kept: TimedChunk[],
  drop: (dropped: Dropped) => void,
): void {
  for (const chunk of group) {
    const { minTime, maxTime, samples } = chunk;
    const last = kept.at(-1);
    if (chunk.isAscending && minTime > (last?.maxTime ?? -Infinity)) {
      kept.push(chunk);
    } else if (last === undefined || Buffer.compare(last.data, chunk.data) !== 0) {
      drop({ minTime, maxTime, samples, message: 'a downsampled chunk that is out of order' });
    }
  }
}

function mergeSamples(group: readonly Chunk[], drop: (dropped: Dropped) => void): TimedChunk[] {
  const all = new SampleBuffer();
  const kept = new SampleBuffer();
  for (const chunk of group) {
    decodeChunk(chunk, all);
    decodeChunk(chunk, kept);
  }
  sortSamples(kept);
  const positions = new Map<number, number>();
  for (let i = 0; i < kept.length; i++) positions.set(kept.timestamps[i], i);
  const lost = { minTime: Infinity, maxTime: -Infinity, samples: 0 };
  for (let i = 0; i < all.length; i++) {
    const time = all.timestamps[i];
    if (compareSamples(all, i, kept, positions.get(time) as number) === 0) continue;
    lost.minTime = Math.min(lost.minTime, time);
    lost.maxTime = Math.max(lost.maxTime, time);
    lost.samples++;
  }
  if (lost.samples > 0) drop({ ...lost, message: 'the lesser of two values for the same time' });
  return encodeChunks(kept);
}
