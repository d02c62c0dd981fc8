import { type ChunkEncoder, Encoding, MAX_SAMPLES } from './chunk.js';
import type { SampleBuffer } from './sample-buffer.js';
import { XorSlots } from './xor-slots.js';

/** One XOR chunk: a single slot, whose words stay in the output. */
export class XorEncoder implements ChunkEncoder {
  readonly encoding: number = Encoding.xor;
  private readonly slots = new XorSlots(1);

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
  appendRange(samples: SampleBuffer, start: number, end: number): void {
    this.slots.append(samples, start, end, undefined);
  }

  toBytes(target: Uint8Array = new Uint8Array(this.byteLength)): Uint8Array {
    return this.slots.toBytes(0, target);
  }

  /** Starts a new chunk in the same memory. */
  clear(): void {
    this.slots.clear(0);
    this.slots.output.clear();
  }
}
