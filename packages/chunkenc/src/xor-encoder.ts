/**
 * The XOR chunk, encoding 1.
 *
 *   count u16 | time varint | value f64 | delta uvarint | change | (time code | change)* | padding
 *
 * A time code gives the change of the delta: 0 for none, then 10, 110, 1110 or 1111 before 14, 17,
 * 20 or 64 bits. A field of n bits spans -(2^(n-1) - 1) to 2^(n-1). xor-value.ts has the changes.
 */
import { BitWriter } from '@sediment-tsdb/bytes';
import { type ChunkEncoder, Encoding, MAX_SAMPLES } from './chunk.js';
import type { SampleBuffer } from './sample-buffer.js';
import { NO_WINDOW, writeChange } from './xor-value.js';

/**
 * Writes sample 0 or 1, and returns the window to use next. The time and value are relative to the
 * sample before, or to zero.
 */
export function writeOpeningSample(
  writer: BitWriter,
  index: number,
  delta: number,
  high: number,
  low: number,
): number {
  if (index === 1) {
    writer.uvarint(delta);
    return writeChange(writer, 0, 0, NO_WINDOW, high, low);
  }
  writer.bits(0, 16);
  writer.varint(delta);
  writer.bits(high, 32);
  writer.bits(low, 32);
  return NO_WINDOW;
}

/** Writes any later sample, and returns the window to use next. */
export function writeLaterSample(
  writer: BitWriter,
  window: number,
  deltaChange: number,
  high: number,
  low: number,
): number {
  let code = 0;
  let codeBits = 1;
  if (deltaChange !== 0) {
    if (deltaChange > -0x2000 && deltaChange <= 0x2000) {
      code = 0x8000 | (deltaChange & 0x3fff);
      codeBits = 16;
    } else {
      writeLongTimeCode(writer, deltaChange);
      codeBits = 0;
    }
  }
  return writeChange(writer, code, codeBits, window, high, low);
}

function writeLongTimeCode(writer: BitWriter, change: number): void {
  if (change > -0x10000 && change <= 0x10000) {
    writer.bits((0b110 << 17) | (change & 0x1ffff), 20);
  } else if (change > -0x80000 && change <= 0x80000) {
    writer.bits((0b1110 << 20) | (change & 0xfffff), 24);
  } else {
    writer.bits(0b1111, 4);
    writer.wide(change, 64);
  }
}

/** Fills in the count that every encoder leaves blank at the start of its stream. */
export function withCount(data: Uint8Array, count: number): Uint8Array {
  data[0] = count >>> 8;
  data[1] = count;
  return data;
}

export class XorEncoder implements ChunkEncoder {
  readonly encoding: number = Encoding.xor;
  count = 0;
  private readonly writer = new BitWriter();
  private time = 0;
  private delta = 0;
  private high = 0;
  private low = 0;
  private window = NO_WINDOW;

  get byteLength(): number {
    return this.writer.byteLength;
  }

  append(samples: SampleBuffer, index: number): boolean {
    if (this.count === MAX_SAMPLES || samples.startTimeAt(index) !== 0) return false;
    if (samples.histogramAt(index) !== undefined) return false;
    this.appendRange(samples, index, index + 1);
    return true;
  }

  /** Appends samples that the caller knows to be floats with no start time, and few enough. */
  appendRange({ timestamps, valueBits }: SampleBuffer, start: number, end: number): void {
    const { writer } = this;
    let { count, time, delta, high, low, window } = this;
    for (let i = start; i < end; i++, count++) {
      const nextDelta = timestamps[i] - time;
      const highChange = valueBits[2 * i + 1] ^ high;
      const lowChange = valueBits[2 * i] ^ low;
      window =
        count < 2
          ? writeOpeningSample(writer, count, nextDelta, highChange, lowChange)
          : writeLaterSample(writer, window, nextDelta - delta, highChange, lowChange);
      time = timestamps[i];
      delta = nextDelta;
      high ^= highChange;
      low ^= lowChange;
    }
    this.count = count;
    this.time = time;
    this.delta = delta;
    this.high = high;
    this.low = low;
    this.window = window;
  }

  toBytes(): Uint8Array {
    return withCount(this.writer.toBytes(), this.count);
  }

  /** Starts a new chunk in the same memory. */
  clear(): void {
    this.writer.clear();
    this.count = 0;
    this.time = 0;
    this.high = 0;
    this.low = 0;
  }
}
