/**
 * A float sample. Remote write 1.0 and 2.0 and remote read share the message.
 *
 *   1 value double | 2 time int64 | 3 startTime int64, in 2.0 only
 */
import type { SampleBuffer } from '@sediment-tsdb/chunkenc';
import { type MessageReader, WireType } from './message-reader.js';
import type { MessageWriter } from './message-writer.js';

const VALUE = (1 << 3) | WireType.fixed64;
const TIME = (2 << 3) | WireType.varint;
const START_TIME = (3 << 3) | WireType.varint;

/** Writes sample `index` as field `field`, bit for bit. */
export function writeSample(
  writer: MessageWriter,
  field: number,
  samples: SampleBuffer,
  index: number,
): void {
  const start = writer.enter(field);
  writer.doubleBits(1, samples.valueBits[2 * index + 1], samples.valueBits[2 * index]);
  writer.writeVarintField(2, samples.timestamps[index]);
  writer.leave(start);
}

/** Appends the sample whose tag was just read, bit for bit. */
export function readSample(reader: MessageReader, outerEnd: number, into: SampleBuffer): void {
  const end = reader.enter(outerEnd);
  let high = 0;
  let low = 0;
  let timestamp = 0;
  let startTime = 0;
  for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
    if (tag === VALUE) {
      const at = reader.advance(8, end);
      low = reader.dataView.getInt32(at, true);
      high = reader.dataView.getInt32(at + 4, true);
    } else if (tag === TIME) timestamp = reader.signed(end);
    else if (tag === START_TIME) startTime = reader.signed(end);
    else reader.skipValue(tag, end);
  }
  into.pushBits(timestamp, high, low);
  if (startTime !== 0) into.setStartTime(into.length - 1, startTime);
}
