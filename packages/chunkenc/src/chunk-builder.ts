import { TsdbError } from '@sediment-tsdb/bytes';
import type { ChunkEncoder, FloatEncoding, TimedChunk } from './chunk.js';
import { detectReset } from './counter-reset.js';
import type { Histogram } from './histogram.js';
import { HistogramEncoder } from './histogram-encoder.js';
import type { SampleBuffer } from './sample-buffer.js';
import { XorEncoder } from './xor-encoder.js';
import { Xor2Encoder } from './xor2.js';

/**
 * One chunk of any kind, built a sample at a time. The first sample picks the encoding: one with a
 * start time picks 4, 5 or 6. The caller decides when the chunk is large enough.
 */
export class ChunkBuilder {
  private readonly floatEncoding: FloatEncoding;
  private encoder: ChunkEncoder | undefined = undefined;
  /** The last sample, here or in the chunk before, if it was a histogram. */
  private lastHistogram: Histogram | undefined = undefined;
  private minTime = 0;
  private maxTime = 0;

  constructor(floatEncoding: FloatEncoding = 'xor') {
    this.floatEncoding = floatEncoding;
  }

  get count(): number {
    return this.encoder?.count ?? 0;
  }

  get byteLength(): number {
    return this.encoder?.byteLength ?? 0;
  }

  /**
   * Adds sample `index`, which must be later than the last. Returns false, with nothing changed, if
   * it needs a new chunk: it is of another kind or schema, or a counter reset, or the chunk is full.
   * An empty builder takes any sample. A histogram must not be changed afterwards.
   */
  append(samples: SampleBuffer, index: number): boolean {
    if (this.encoder === undefined) {
      this.encoder = this.encoderFor(samples, index);
      this.minTime = samples.timestamps[index];
    }
    if (!this.encoder.append(samples, index)) return false;
    this.maxTime = samples.timestamps[index];
    this.lastHistogram = samples.histogramAt(index);
    return true;
  }

  /** A copy of the chunk so far, which must have a sample. Building may go on. */
  toChunk(): TimedChunk {
    const { encoder, minTime, maxTime } = this;
    if (encoder === undefined) {
      throw new TsdbError('INVALID_ARGUMENT', 'a chunk needs at least one sample');
    }
    return { encoding: encoder.encoding, data: encoder.toBytes(), minTime, maxTime };
  }

  /** An empty builder for the chunk after this one. Its header tells of a reset between them. */
  next(): ChunkBuilder {
    const successor = new ChunkBuilder(this.floatEncoding);
    successor.lastHistogram = this.lastHistogram;
    return successor;
  }

  private encoderFor(samples: SampleBuffer, index: number): ChunkEncoder {
    const histogram = samples.histogramAt(index);
    const hasStartTime = samples.startTimeAt(index) !== 0;
    if (histogram !== undefined) {
      const reset = detectReset(this.lastHistogram, histogram);
      return new HistogramEncoder(histogram, hasStartTime, reset);
    }
    return hasStartTime || this.floatEncoding === 'xor2' ? new Xor2Encoder() : new XorEncoder();
  }
}
