import { Encoding, type FloatEncoding, type TimedChunk } from './chunk.js';
import { ChunkBuilder } from './chunk-builder.js';
import type { SampleBuffer } from './sample-buffer.js';
import { XorEncoder } from './xor-encoder.js';

const SAMPLES_PER_CHUNK = 120;

export interface EncodeOptions {
  /** Default `'xor'`. Floats with start times take XOR2 in any case. */
  readonly floatEncoding?: FloatEncoding;
  /** The index of the first sample. Default 0. */
  readonly start?: number;
  /** The index after the last sample. Default all. */
  readonly end?: number;
}

/**
 * Encodes samples of any mix of kinds, whose times must be ascending. A chunk ends after 120
 * samples, or before one that it cannot hold.
 */
export function encodeChunks(
  samples: SampleBuffer,
  { floatEncoding = 'xor', start = 0, end = samples.length }: EncodeOptions = {},
): TimedChunk[] {
  if (floatEncoding === 'xor' && !samples.histograms && !samples.startTimes) {
    return encodePlainFloats(samples, start, end);
  }
  const chunks: TimedChunk[] = [];
  let builder = new ChunkBuilder(floatEncoding);
  for (let i = start; i < end; builder = builder.next()) {
    while (i < end && builder.count < SAMPLES_PER_CHUNK && builder.append(samples, i)) i++;
    chunks.push(builder.toChunk());
  }
  return chunks;
}

const plainEncoder = new XorEncoder();

function encodePlainFloats(samples: SampleBuffer, start: number, end: number): TimedChunk[] {
  const chunks: TimedChunk[] = [];
  for (let from = start; from < end; from += SAMPLES_PER_CHUNK) {
    const to = Math.min(end, from + SAMPLES_PER_CHUNK);
    plainEncoder.clear();
    plainEncoder.appendRange(samples, from, to);
    chunks.push({
      encoding: Encoding.xor,
      data: plainEncoder.toBytes(),
      minTime: samples.timestamps[from],
      maxTime: samples.timestamps[to - 1],
    });
  }
  return chunks;
}
