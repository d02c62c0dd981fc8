/**
 * The record of float samples, which is nearly all of a log.
 *
 *   type u8 | baseRef u64 | baseTime i64 | (ref - baseRef varint, time - baseTime varint, value f64)*
 *
 * A record with no samples may end after its type.
 */
import { ByteReader, type ByteWriter } from '@sediment-tsdb/bytes';
import { RecordType } from './record-type.js';
import type { SampleBatch } from './sample-batch.js';

const VALUE_BYTES = 8;
const MIN_ROW_BYTES = 2 + VALUE_BYTES;
const MAX_ROW_BYTES = 20 + VALUE_BYTES;
/** A varint of up to four bytes stays a small integer all the way through the loops below. */
const SHORT_VARINT_BITS = 28;
const SHORT_DELTA_LIMIT = 2 ** (SHORT_VARINT_BITS - 1);
const MAX_SHORT_ROW_BYTES = 8 + VALUE_BYTES;

/** Writes the whole of `batch`, which must hold only floats, and at least one. */
export function writeFloatRecord(writer: ByteWriter, batch: SampleBatch): void {
  const { refs, length } = batch;
  const { timestamps, valueBits } = batch.samples;
  const baseRef = refs[0];
  const baseTime = timestamps[0];
  writer.u8(RecordType.floats);
  writer.u64(baseRef);
  writer.i64(baseTime);
  writer.reserve(length * MAX_ROW_BYTES);
  const { buffer, view } = writer;
  let at = writer.length;
  for (let i = 0; i < length; i++) {
    const refDelta = refs[i] - baseRef;
    const timeDelta = timestamps[i] - baseTime;
    if (Math.abs(refDelta) < SHORT_DELTA_LIMIT && Math.abs(timeDelta) < SHORT_DELTA_LIMIT) {
      at = putShortVarint(buffer, at, refDelta | 0);
      at = putShortVarint(buffer, at, timeDelta | 0);
    } else {
      writer.length = at;
      writer.varint(refDelta);
      writer.varint(timeDelta);
      at = writer.length;
    }
    view.setInt32(at, valueBits[2 * i + 1]);
    view.setInt32(at + 4, valueBits[2 * i]);
    at += VALUE_BYTES;
  }
  writer.length = at;
}

function putShortVarint(buffer: Uint8Array, offset: number, value: number): number {
  let at = offset;
  let rest = (value << 1) ^ (value >> 31);
  for (; rest > 0x7f; rest >>= 7) buffer[at++] = rest | 0x80;
  buffer[at] = rest;
  return at + 1;
}

export function readFloatRecord(bytes: Uint8Array, into: SampleBatch): void {
  const reader = new ByteReader(bytes, 1);
  const baseRef = reader.u64();
  const baseTime = reader.i64();
  into.reserve(Math.ceil(reader.remaining / MIN_ROW_BYTES));
  while (reader.remaining > 0) {
    if (reader.remaining >= MAX_SHORT_ROW_BYTES) readShortRows(reader, baseRef, baseTime, into);
    if (reader.remaining === 0) return;
    into.refs[into.length] = baseRef + reader.varint();
    into.samples.pushBits(baseTime + reader.varint(), reader.u32(), reader.u32());
  }
}

/** Reads rows until one has a long varint or is near enough to the end to need bounds checks. */
function readShortRows(
  reader: ByteReader,
  baseRef: number,
  baseTime: number,
  { refs, samples }: SampleBatch,
): void {
  const bytes = reader.buffer;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const { timestamps, valueBits } = samples;
  const lastRow = reader.end - MAX_SHORT_ROW_BYTES;
  let count = samples.length;
  let row = reader.offset;
  while (row <= lastRow) {
    let at = row;
    let byte = bytes[at++];
    let ref = byte & 0x7f;
    for (let shift = 7; byte > 0x7f && shift < SHORT_VARINT_BITS; shift += 7) {
      byte = bytes[at++];
      ref |= (byte & 0x7f) << shift;
    }
    if (byte > 0x7f) break;
    byte = bytes[at++];
    let time = byte & 0x7f;
    for (let shift = 7; byte > 0x7f && shift < SHORT_VARINT_BITS; shift += 7) {
      byte = bytes[at++];
      time |= (byte & 0x7f) << shift;
    }
    if (byte > 0x7f) break;
    refs[count] = baseRef + ((ref >> 1) ^ -(ref & 1));
    timestamps[count] = baseTime + ((time >> 1) ^ -(time & 1));
    valueBits[2 * count + 1] = view.getInt32(at);
    valueBits[2 * count] = view.getInt32(at + 4);
    count++;
    row = at + VALUE_BYTES;
  }
  samples.length = count;
  reader.offset = row;
}
