import { grow } from '@sediment-tsdb/bytes';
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
export function encodeChunks(samples: SampleBuffer, options?: EncodeOptions): TimedChunk[] {
  const chunks: TimedChunk[] = [];
  visitChunks(samples, (chunk) => chunks.push({ ...chunk, data: chunk.data.slice() }), options);
  return chunks;
}

const plainEncoder = new XorEncoder();
let plainBytes: Uint8Array = new Uint8Array(0);

/** Like `encodeChunks`, but each chunk's data is borrowed: `visit` must not encode or keep it. */
export function visitChunks(
  samples: SampleBuffer,
  visit: (chunk: TimedChunk) => void,
  { floatEncoding = 'xor', start = 0, end = samples.length }: EncodeOptions = {},
): void {
  if (floatEncoding === 'xor' && !samples.histograms && !samples.startTimes) {
    for (let from = start; from < end; from += SAMPLES_PER_CHUNK) {
      visit(encodePlainFloats(samples, from, Math.min(end, from + SAMPLES_PER_CHUNK)));
    }
    return;
  }
  let builder = new ChunkBuilder(floatEncoding);
  for (let i = start; i < end; builder = builder.next()) {
    while (i < end && builder.count < SAMPLES_PER_CHUNK && builder.append(samples, i)) i++;
    visit(builder.toChunk());
  }
}

function encodePlainFloats(samples: SampleBuffer, start: number, end: number): TimedChunk {
  plainEncoder.clear();
  plainEncoder.appendRange(samples, start, end);
  const { byteLength } = plainEncoder;
  plainBytes = grow(plainBytes, byteLength);
  return {
    encoding: Encoding.xor,
    data: plainEncoder.toBytes(plainBytes.subarray(0, byteLength)),
    minTime: samples.timestamps[start],
    maxTime: samples.timestamps[end - 1],
  };
}
