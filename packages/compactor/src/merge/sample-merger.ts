import { type Task, TsdbError } from '@sediment-tsdb/bytes';
import {
  decodeChunk,
  Encoding,
  type FloatEncoding,
  keepSamples,
  SampleBuffer,
  sortSamples,
  type TimedChunk,
  visitChunks,
} from '@sediment-tsdb/chunkenc';
import type { BlockTargets } from './block-targets.js';
import { cutDownsampled } from './cut-downsampled.js';
import type { SeriesChunks } from './series-chunks.js';
import { locateChunk } from './source-errors.js';

/** Samples to gather before those that no later chunk can precede are written. */
const BATCH_SAMPLES = 16_384;
/** About 16 MiB. Twice as many may gather before the excess is dropped. */
const MAX_HELD_FLOATS = 1 << 20;
const MAX_HELD_HISTOGRAMS = 1 << 16;
const CHUNKS_PER_STEP = 1024;

/**
 * Decodes chunks that cannot be copied, and writes their surviving samples as new ones.
 *
 * Chunks are decoded in order of their start, so samples before the next start are final. When so
 * many chunks overlap that the rest outgrow the limit, the latest are dropped, and a further pass
 * decodes them again. Memory is thus bounded for a series of any size.
 */
export class SampleMerger {
  private readonly chunks: SeriesChunks;
  private readonly targets: BlockTargets;
  private readonly floatEncoding: FloatEncoding | undefined;
  private readonly samples = new SampleBuffer();
  /** The times that the current pass takes care of. */
  private readonly window = { minTime: 0, maxTime: 0 };

  constructor(chunks: SeriesChunks, targets: BlockTargets, floatEncoding?: FloatEncoding) {
    this.chunks = chunks;
    this.targets = targets;
    this.floatEncoding = floatEncoding;
  }

  /** Merges the chunks from position `first` up to `end`. */
  *merge(first: number, end: number): Task {
    const { chunks, samples, window } = this;
    const { list } = this.targets;
    const lastTime = list[list.length - 1].maxTime;
    window.minTime = list[0].minTime;
    do {
      window.maxTime = lastTime;
      let batchEnd = BATCH_SAMPLES;
      for (let at = first; at < end && chunks.minTime(at) <= window.maxTime; at++) {
        if (chunks.maxTime(at) < window.minTime) continue;
        if (samples.length >= batchEnd) {
          this.writeBefore(chunks.minTime(at));
          this.dropExcess();
          // Doubling keeps the sorting of samples that are held over in proportion.
          batchEnd = Math.max(BATCH_SAMPLES, 2 * samples.length);
          yield;
        }
        this.take(at, end - first === 1);
        if ((at + 1) % CHUNKS_PER_STEP === 0) yield;
      }
      this.writeBefore(Infinity);
      window.minTime = window.maxTime + 1;
    } while (window.maxTime < lastTime);
  }

  private take(position: number, isAlone: boolean): void {
    const { chunks, samples } = this;
    const { source, deleted } = chunks.cursor(position);
    const chunk = chunks.read(position);
    const minTime = chunks.minTime(position);
    const maxTime = chunks.maxTime(position);
    const start = samples.length;
    let pieces: TimedChunk[];
    try {
      if (chunk.encoding !== Encoding.downsampled) {
        decodeChunk(chunk, samples);
        checkTimes(samples, start, minTime, maxTime);
        keepSamples(samples, start, this.window, deleted);
        return;
      }
      if (!isAlone) {
        const reason = 'downsampled chunks (encoding 255) that overlap and differ cannot be merged';
        throw new TsdbError('UNSUPPORTED_FORMAT', `${reason}. Remove one of their blocks.`);
      }
      pieces = cutDownsampled({ ...chunk, minTime, maxTime }, this.targets.list, deleted);
    } catch (error) {
      throw locateChunk(error, source, chunks.ref(position));
    }
    for (const piece of pieces) this.targets.writeChunk(piece);
  }

  /** Writes the samples before `time`, and holds the others in order. */
  private writeBefore(time: number): void {
    const { samples, targets, floatEncoding } = this;
    sortSamples(samples);
    const count = countBefore(samples, time);
    for (let next = 0; next < count; ) {
      const target = targets.list[targets.find(samples.timestamps[next])];
      const start = Math.max(next, countBefore(samples, target.minTime));
      next = Math.min(count, countBefore(samples, target.maxTime + 1));
      visitChunks(samples, (chunk) => targets.writeChunk(chunk), {
        floatEncoding,
        start,
        end: next,
      });
    }
    if (count === samples.length) samples.truncate(0);
    else if (count > 0) keepSamples(samples, 0, { minTime: time, maxTime: Infinity }, []);
  }

  private dropExcess(): void {
    const { samples } = this;
    const limit = samples.histograms === undefined ? MAX_HELD_FLOATS : MAX_HELD_HISTOGRAMS;
    if (samples.length <= limit) return;
    samples.truncate(limit);
    this.window.maxTime = samples.timestamps[limit - 1];
  }
}

/** The merge relies on the index for the order of chunks, so a chunk must agree with it. */
function checkTimes(samples: SampleBuffer, start: number, minTime: number, maxTime: number): void {
  const { timestamps, length } = samples;
  if (start === length) return;
  let at = start;
  if (timestamps[at] >= minTime) {
    while (at + 1 < length && timestamps[at] <= timestamps[at + 1]) at++;
    if (at + 1 === length && timestamps[at] <= maxTime) return;
  }
  const reason = `the chunk for ${minTime} to ${maxTime} has a sample out of place, at ${timestamps[at]}`;
  throw new TsdbError('CORRUPTION', reason);
}

function countBefore({ timestamps, length }: SampleBuffer, time: number): number {
  let low = 0;
  for (let high = length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (timestamps[middle] < time) low = middle + 1;
    else high = middle;
  }
  return low;
}
