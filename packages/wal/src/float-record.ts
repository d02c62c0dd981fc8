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
const SHORT_DELTA_LIMIT = 2 ** 27;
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
  const { view } = writer;
  let at = writer.length;
  for (let i = 0; i < length; i++) {
    const refDelta = refs[i] - baseRef;
    const timeDelta = timestamps[i] - baseTime;
    if (Math.abs(refDelta) < SHORT_DELTA_LIMIT && Math.abs(timeDelta) < SHORT_DELTA_LIMIT) {
      at = putShortVarint(view, at, refDelta | 0);
      at = putShortVarint(view, at, timeDelta | 0);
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

/** May write past the varint, up to four bytes in all. */
function putShortVarint(view: DataView, at: number, value: number): number {
  const zigzag = (value << 1) ^ (value >> 31);
  if (zigzag < 1 << 7) {
    view.setUint8(at, zigzag);
    return at + 1;
  }
  const low = (zigzag & 0x7f) | ((zigzag << 1) & 0x7f00) | 0x80;
  if (zigzag < 1 << 14) {
    view.setUint16(at, low, true);
    return at + 2;
  }
  const word = low | ((zigzag << 2) & 0x7f0000) | ((zigzag << 3) & 0x7f000000) | 0x8000;
  const needsFour = zigzag >= 1 << 21;
  view.setInt32(at, needsFour ? word | 0x800000 : word, true);
  return at + (needsFour ? 4 : 3);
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
    const refWord = view.getInt32(row, true);
    const refBytes = shortVarintBytes(refWord);
    const timeWord = view.getInt32(row + refBytes, true);
    const timeBytes = shortVarintBytes(timeWord);
    if (refBytes === 0 || timeBytes === 0) break;
    const at = row + refBytes + timeBytes;
    refs[count] = baseRef + shortVarint(refWord, refBytes);
    timestamps[count] = baseTime + shortVarint(timeWord, timeBytes);
    valueBits[2 * count + 1] = view.getInt32(at);
    valueBits[2 * count] = view.getInt32(at + 4);
    count++;
    row = at + VALUE_BYTES;
  }
  samples.length = count;
  reader.offset = row;
}

/** The length of the varint that starts a little-endian word, or 0 if it is longer than the word. */
function shortVarintBytes(word: number): number {
  if ((word & 0x80) === 0) return 1;
  if ((word & 0x8000) === 0) return 2;
  if ((word & 0x800000) === 0) return 3;
  return word >= 0 ? 4 : 0;
}

function shortVarint(word: number, byteCount: number): number {
  let zigzag = word & 0x7f;
  if (byteCount > 1) zigzag |= (word >> 1) & (0x7f << 7);
  if (byteCount > 2) zigzag |= (word >> 2) & (0x7f << 14);
  if (byteCount > 3) zigzag |= (word >> 3) & (0x7f << 21);
  return (zigzag >> 1) ^ -(zigzag & 1);
}
