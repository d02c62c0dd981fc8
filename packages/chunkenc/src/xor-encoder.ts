import { BitWriter, grow } from '@sediment-tsdb/bytes';
import { type ChunkEncoder, Encoding, MAX_SAMPLES } from './chunk.js';
import type { SampleBuffer } from './sample-buffer.js';
import { MAX_SAMPLE_WORDS, XorSlots } from './xor-slots.js';

/** One XOR chunk: a single slot, whose words stay in the writer. */
export class XorEncoder implements ChunkEncoder {
  readonly encoding: number = Encoding.xor;
  private readonly slots = new XorSlots(1);
  private readonly writer = new BitWriter();

  get count(): number {
    return this.slots.count(0);
  }

  get byteLength(): number {
    return this.slots.byteLength(0);
  }

  append(samples: SampleBuffer, index: number): boolean {
    if (this.count === MAX_SAMPLES || samples.startTimeAt(index) !== 0) return false;
    if (samples.histogramAt(index) !== undefined) return false;
    this.appendRange(samples, index, index + 1);
    return true;
  }

  /** Appends samples that the caller knows to be floats with no start time, and few enough. */
  appendRange({ timestamps, valueBits }: SampleBuffer, start: number, end: number): void {
    const { slots, writer } = this;
    writer.words = grow(writer.words, writer.wordCount + (end - start) * MAX_SAMPLE_WORDS);
    for (let i = start; i < end; i++) {
      slots.append(writer, 0, timestamps[i], valueBits[2 * i + 1], valueBits[2 * i]);
    }
  }

  toBytes(): Uint8Array {
    return this.slots.toBytes(this.writer, 0, new Uint8Array(this.byteLength));
  }

  /** Starts a new chunk in the same memory. */
  clear(): void {
    this.slots.clear(0);
    this.writer.clear();
  }
}
