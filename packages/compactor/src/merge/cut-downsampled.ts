import { TsdbError } from '@sediment-tsdb/bytes';
import {
  AGGREGATES,
  type Aggregate,
  aggregateChunk,
  type Chunk,
  ChunkBuilder,
  decodeChunk,
  type Interval,
  joinAggregates,
  keepSamples,
  SampleBuffer,
  type TimedChunk,
} from '@sediment-tsdb/chunkenc';

/**
 * What is left of a downsampled chunk in each range, cut aggregate by aggregate. The ranges are
 * ascending. A window goes as a whole, by its timestamp.
 */
export function cutDownsampled(
  chunk: TimedChunk,
  ranges: readonly Interval[],
  deleted: readonly Interval[],
): TimedChunk[] {
  return ranges
    .filter(({ minTime, maxTime }) => minTime <= chunk.maxTime && maxTime >= chunk.minTime)
    .flatMap((range) => cut(chunk, range, deleted) ?? []);
}

function cut(
  chunk: TimedChunk,
  range: Interval,
  deleted: readonly Interval[],
): TimedChunk | undefined {
  const parts: Partial<Record<Aggregate, Chunk>> = {};
  const samples = new SampleBuffer();
  let windows: Interval | undefined;
  for (const aggregate of AGGREGATES) {
    const part = aggregateChunk(chunk, aggregate);
    if (part === undefined) continue;
    samples.truncate(0);
    decodeChunk(part, samples);
    keepSamples(samples, 0, range, deleted);
    const kept = samples.length > 0 ? encodeWhole(samples) : undefined;
    // The first aggregate gives the windows. The counter may also have raw samples around them.
    windows ??= kept;
    if (windows === undefined) return undefined;
    parts[aggregate] = kept;
  }
  if (windows === undefined) return undefined;
  const minTime = Math.max(windows.minTime, chunk.minTime);
  const maxTime = Math.min(windows.maxTime, chunk.maxTime);
  if (minTime > maxTime) {
    throw new TsdbError('CORRUPTION', 'a downsampled chunk lies outside the times in the index');
  }
  return { ...joinAggregates(parts), minTime, maxTime };
}

function encodeWhole(samples: SampleBuffer): TimedChunk {
  const builder = new ChunkBuilder();
  for (let i = 0; i < samples.length; i++) {
    if (!builder.append(samples, i)) {
      const reason = 'what is left of this downsampled chunk (encoding 255) does not fit in one';
      throw new TsdbError('UNSUPPORTED_FORMAT', `${reason}. Delete the whole series instead.`);
    }
  }
  return builder.toChunk();
}
