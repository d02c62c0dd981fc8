/**
 * A native histogram sample. Remote write 1.0 and 2.0 and remote read share the message.
 *
 *   1 count uint64, or 2 double | 3 sum double | 4 schema sint32 | 5 zeroThreshold double |
 *   6 zeroCount uint64, or 7 double | 8-10 negative side | 11-13 positive side | 14 resetHint enum |
 *   15 time int64 | 16 customValues double* | 17 startTime int64, in 2.0 only
 *
 *   side: span* | deltas sint64* for integers | counts double* for floats
 *   span: 1 offset sint32 | 2 length uint32
 *
 * Which count is present tells the kind. A stale marker has the stale NaN as its sum.
 */
import {
  type BucketSpan,
  type Histogram,
  type SampleBuffer,
  STALE_HIGH_BITS,
  STALE_LOW_BITS,
  staleHistogram,
} from '@sediment-tsdb/chunkenc';
import { type MessageReader, WireType } from './message-reader.js';
import type { MessageWriter } from './message-writer.js';

const { varint, fixed64, bytes } = WireType;
const RESET_HINTS = ['unknown', 'reset', 'no-reset', 'gauge'] as const;
const NEGATIVE_SIDE = 8;
const POSITIVE_SIDE = 11;

interface Side {
  readonly spans: BucketSpan[];
  readonly deltas: number[];
  readonly counts: number[];
}

/** Writes the message as field `field`. */
export function writeHistogram(
  writer: MessageWriter,
  field: number,
  timestamp: number,
  histogram: Histogram,
): void {
  const start = writer.enter(field);
  const isInteger = histogram.kind === 'integer';
  if (isInteger) writer.writeVarintField(1, histogram.count);
  else writer.writeDoubleField(2, histogram.count);
  if (histogram.stale) writer.doubleBits(3, STALE_HIGH_BITS, STALE_LOW_BITS);
  else writer.writeDoubleField(3, histogram.sum);
  writer.writeSVarintField(4, histogram.schema);
  writer.writeDoubleField(5, histogram.zeroThreshold);
  if (isInteger) writer.writeVarintField(6, histogram.zeroCount);
  else writer.writeDoubleField(7, histogram.zeroCount);
  writeSide(writer, NEGATIVE_SIDE, histogram.negativeSpans, histogram.negativeCounts, isInteger);
  writeSide(writer, POSITIVE_SIDE, histogram.positiveSpans, histogram.positiveCounts, isInteger);
  writer.writeVarintField(14, RESET_HINTS.indexOf(histogram.counterResetHint));
  writer.writeVarintField(15, timestamp);
  writer.writePackedDouble(16, [...histogram.customValues]);
  writer.leave(start);
}

function writeSide(
  writer: MessageWriter,
  field: number,
  spans: readonly BucketSpan[],
  counts: readonly number[],
  isInteger: boolean,
): void {
  for (const { offset, length } of spans) {
    const start = writer.enter(field);
    writer.writeSVarintField(1, offset);
    writer.writeVarintField(2, length);
    writer.leave(start);
  }
  if (!isInteger) {
    writer.writePackedDouble(field + 2, [...counts]);
    return;
  }
  const deltas = counts.map((count, i) => (i === 0 ? count : count - counts[i - 1]));
  writer.writePackedSVarint(field + 1, deltas);
}

/** Appends the histogram whose tag was just read. It is as sent: `toHistogram` validates it. */
export function readHistogram(reader: MessageReader, outerEnd: number, into: SampleBuffer): void {
  const end = reader.enter(outerEnd);
  const negative: Side = { spans: [], deltas: [], counts: [] };
  const positive: Side = { spans: [], deltas: [], counts: [] };
  const customValues: number[] = [];
  const scalars = { schema: 0, count: 0, sum: 0, zeroThreshold: 0, zeroCount: 0 };
  let kind: Histogram['kind'] = 'integer';
  let hint = 0;
  let timestamp = 0;
  let startTime = 0;
  let isStale = false;
  for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
    const field = tag >>> 3;
    if (tag === ((1 << 3) | varint)) {
      kind = 'integer';
      scalars.count = reader.unsigned(end);
    } else if (tag === ((2 << 3) | fixed64)) {
      kind = 'float';
      scalars.count = reader.double(end);
    } else if (tag === ((3 << 3) | fixed64)) {
      scalars.sum = reader.double(end);
      isStale =
        reader.dataView.getInt32(reader.pos - 8, true) === STALE_LOW_BITS &&
        reader.dataView.getInt32(reader.pos - 4, true) === STALE_HIGH_BITS;
    } else if (tag === ((4 << 3) | varint)) scalars.schema = reader.zigzag(end);
    else if (tag === ((5 << 3) | fixed64)) scalars.zeroThreshold = reader.double(end);
    else if (tag === ((6 << 3) | varint)) scalars.zeroCount = reader.unsigned(end);
    else if (tag === ((7 << 3) | fixed64)) scalars.zeroCount = reader.double(end);
    else if (field >= NEGATIVE_SIDE && field < POSITIVE_SIDE) {
      readSideField(reader, tag, end, field - NEGATIVE_SIDE, negative);
    } else if (field >= POSITIVE_SIDE && field < POSITIVE_SIDE + 3) {
      readSideField(reader, tag, end, field - POSITIVE_SIDE, positive);
    } else if (tag === ((14 << 3) | varint)) hint = reader.unsigned(end);
    else if (tag === ((15 << 3) | varint)) timestamp = reader.signed(end);
    else if (field === 16) readRepeated(reader, tag, end, fixed64, customValues);
    else if (tag === ((17 << 3) | varint)) startTime = reader.signed(end);
    else reader.skipValue(tag, end);
  }
  const histogram: Histogram = {
    kind,
    ...scalars,
    positiveSpans: positive.spans,
    positiveCounts: kind === 'float' ? positive.counts : runningTotals(positive.deltas),
    negativeSpans: negative.spans,
    negativeCounts: kind === 'float' ? negative.counts : runningTotals(negative.deltas),
    customValues,
    counterResetHint: RESET_HINTS[hint] ?? 'unknown',
  };
  into.pushHistogram(timestamp, isStale ? staleHistogram(kind) : histogram);
  into.setStartTime(into.length - 1, startTime);
}

function readSideField(
  reader: MessageReader,
  tag: number,
  end: number,
  part: number,
  side: Side,
): void {
  if (part === 1) readRepeated(reader, tag, end, varint, side.deltas);
  else if (part === 2) readRepeated(reader, tag, end, fixed64, side.counts);
  else if ((tag & 7) === bytes) side.spans.push(readSpan(reader, reader.enter(end)));
  else reader.skipValue(tag, end);
}

function readSpan(reader: MessageReader, end: number): BucketSpan {
  const span = { offset: 0, length: 0 };
  for (let tag = reader.tag(end); tag !== 0; tag = reader.tag(end)) {
    if (tag === ((1 << 3) | varint)) span.offset = reader.zigzag(end);
    else if (tag === ((2 << 3) | varint)) span.length = reader.unsigned(end);
    else reader.skipValue(tag, end);
  }
  return span;
}

/** Repeated numbers may come packed, or each with a tag of its own. */
function readRepeated(
  reader: MessageReader,
  tag: number,
  end: number,
  type: typeof varint | typeof fixed64,
  into: number[],
): void {
  const read = (limit: number): number =>
    type === varint ? reader.zigzag(limit) : reader.double(limit);
  if ((tag & 7) === type) into.push(read(end));
  else if ((tag & 7) !== bytes) reader.skipValue(tag, end);
  else
    for (const packedEnd = reader.enter(end); reader.pos < packedEnd; ) into.push(read(packedEnd));
}

function runningTotals(deltas: number[]): number[] {
  for (let i = 1; i < deltas.length; i++) deltas[i] += deltas[i - 1];
  return deltas;
}
