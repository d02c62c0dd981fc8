/**
 * The XOR2 chunk, encoding 4. Each sample may end in a start time: see start-times.ts.
 *
 *   count u16 | start header u8 | time varint | value f64 | delta uvarint | value | sample* | padding
 *
 *   sample:  0                        same delta, same value
 *            10 0 | bits              same delta, a change within the window
 *            10 1 | window | bits     same delta, a new window
 *            110 | i13 | value        the delta changes, in two's complement
 *            1110 | i20 | value
 *            11110 | i64 | value
 *            11111                    same delta, a stale marker
 *
 *   value:   0 same | 10 bits | 110 window bits | 111 stale marker
 *
 * Changes are relative to the last value that was not a stale marker, or to zero.
 */
import { type BitReader, BitWriter } from '@sediment-tsdb/bytes';
import { type ChunkEncoder, checkedTime, Encoding, MAX_SAMPLES, withCount } from './chunk.js';
import { type SampleBuffer, STALE_HIGH_BITS, STALE_LOW_BITS } from './sample-buffer.js';
import { StartTimes } from './start-times.js';
import {
  fitWindow,
  NO_WINDOW,
  WINDOW_FIELD_BITS,
  windowField,
  writeWindowed,
  XorValue,
} from './xor-value.js';

export class Xor2Encoder implements ChunkEncoder {
  readonly encoding: number = Encoding.xor2;
  count = 0;
  private readonly writer = new BitWriter();
  private readonly startTimes = new StartTimes();
  private time = 0;
  private delta = 0;
  private high = 0;
  private low = 0;
  private window = NO_WINDOW;

  get byteLength(): number {
    return this.writer.byteLength;
  }

  append(samples: SampleBuffer, index: number): boolean {
    const { writer, count } = this;
    if (count === MAX_SAMPLES || samples.histogramAt(index) !== undefined) return false;
    const time = samples.timestamps[index];
    const delta = time - this.time;
    const isStale = samples.isStaleAt(index);
    const high = samples.valueBits[2 * index + 1] ^ this.high;
    const low = samples.valueBits[2 * index] ^ this.low;

    if (count === 0) {
      writer.bits(0, 24);
      writer.varint(time);
      writer.bits(high, 32);
      writer.bits(low, 32);
    } else if (count === 1 || delta !== this.delta) {
      if (count === 1) writer.uvarint(delta);
      else writeDeltaChange(writer, delta - this.delta);
      if (isStale) writer.bits(0b111, 3);
      else this.writeValue(high, low, 0b10, 2, 0b110);
    } else if (isStale) {
      writer.bits(0b11111, 5);
    } else {
      this.writeValue(high, low, 0b100, 3, 0b101);
    }
    this.startTimes.write(writer, count, time, samples.startTimeAt(index));

    if (!isStale) {
      this.high ^= high;
      this.low ^= low;
    }
    this.time = time;
    this.delta = delta;
    this.count++;
    return true;
  }

  toBytes(): Uint8Array {
    const data = withCount(this.writer.toBytes(), this.count);
    data[2] = this.startTimes.header;
    return data;
  }

  private writeValue(
    high: number,
    low: number,
    sameWindowCode: number,
    sameWindowBits: number,
    newWindowCode: number,
  ): void {
    const { writer } = this;
    if ((high | low) === 0) {
      writer.bits(0, 1);
      return;
    }
    const window = fitWindow(this.window, high, low);
    if (window === this.window) {
      writer.bits(sameWindowCode, sameWindowBits);
    } else {
      writer.bits(
        (newWindowCode << WINDOW_FIELD_BITS) | windowField(window),
        3 + WINDOW_FIELD_BITS,
      );
    }
    writeWindowed(writer, window, high, low);
    this.window = window;
  }
}

function writeDeltaChange(writer: BitWriter, change: number): void {
  if (change >= -0x1000 && change < 0x1000) {
    writer.bits((0b110 << 13) | (change & 0x1fff), 16);
  } else if (change >= -0x80000 && change < 0x80000) {
    writer.bits((0b1110 << 20) | (change & 0xfffff), 24);
  } else {
    writer.bits(0b11110, 5);
    writer.wide(change, 64);
  }
}

/** Appends the samples of an XOR2 chunk. */
export function decodeXor2(reader: BitReader, count: number, into: SampleBuffer): void {
  reader.skip(16);
  const startTimes = new StartTimes(reader.bits(8));
  const value = new XorValue();
  let time = reader.varint();
  let delta = 0;
  value.readWhole(reader);
  let isStale = value.high === STALE_HIGH_BITS && value.low === STALE_LOW_BITS;
  if (isStale) {
    value.high = 0;
    value.low = 0;
  }

  for (let i = 0; i < count; i++) {
    if (i === 1) {
      delta = reader.uvarint();
      isStale = readValue(reader, value);
    } else if (i > 1) {
      const code = reader.ones(5);
      isStale = code === 5;
      if (code === 1) {
        value.readWindowed(reader, reader.bits(1) === 1);
      } else if (code > 1 && !isStale) {
        delta += readDeltaChange(reader, code);
        isStale = readValue(reader, value);
      }
    }
    time = checkedTime(time + delta);
    if (isStale) into.pushStale(time);
    else into.pushBits(time, value.high, value.low);
    if (startTimes.header !== 0) {
      into.setStartTime(into.length - 1, startTimes.read(reader, i, time));
    }
  }
}

function readDeltaChange(reader: BitReader, code: number): number {
  if (code === 2) return (reader.bits(13) << 19) >> 19;
  if (code === 3) return (reader.bits(20) << 12) >> 12;
  return reader.word() * 2 ** 32 + reader.bits(32);
}

/** Returns whether the value is a stale marker, which leaves `value` as it was. */
function readValue(reader: BitReader, value: XorValue): boolean {
  const code = reader.ones(3);
  if (code === 1 || code === 2) value.readWindowed(reader, code === 2);
  return code === 3;
}
