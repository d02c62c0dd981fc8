/**
 * The records that hold samples. A value is an f64, or a histogram. Types 2 and 7 to 10 are
 *
 *   type u8 | baseRef u64 | baseTime i64 | (ref - baseRef varint, time - baseTime varint, value)*
 *
 * and types 11 to 13, which add start times, are
 *
 *   type u8 | ref varint | time varint | start varint | value |
 *   (ref - previous ref varint, time - first time varint, marker u8, [start - first start varint], value)*
 */
import { ByteReader, ByteWriter, TsdbError } from '@sediment-tsdb/bytes';
import { CUSTOM_BUCKETS_SCHEMA, type Histogram, type SampleBuffer } from '@sediment-tsdb/chunkenc';
import { readFloatRecord, writeFloatRecord } from './float-record.js';
import { readHistogram, writeHistogram } from './histogram-fields.js';
import { isSampleRecord, RecordType } from './record-type.js';
import type { SampleBatch } from './sample-batch.js';

const StartMarker = { none: 0, same: 1, explicit: 2 } as const;

const HISTOGRAM_KINDS: Readonly<Record<number, Histogram['kind'] | undefined>> = {
  [RecordType.histograms]: 'integer',
  [RecordType.customHistograms]: 'integer',
  [RecordType.histogramsWithStart]: 'integer',
  [RecordType.floatHistograms]: 'float',
  [RecordType.customFloatHistograms]: 'float',
  [RecordType.floatHistogramsWithStart]: 'float',
};

/** The type of record that holds this kind of sample, leaving start times aside. */
export function sampleRecordType(samples: SampleBuffer, index: number): number {
  const histogram = samples.histogramAt(index);
  if (histogram === undefined) return RecordType.floats;
  const isInteger = histogram.kind === 'integer';
  if (histogram.schema === CUSTOM_BUCKETS_SCHEMA) {
    return isInteger ? RecordType.customHistograms : RecordType.customFloatHistograms;
  }
  return isInteger ? RecordType.histograms : RecordType.floatHistograms;
}

function recordTypeWithStart(samples: SampleBuffer, index: number): number {
  const kind = samples.histogramAt(index)?.kind;
  if (kind === undefined) return RecordType.floatsWithStart;
  return kind === 'integer' ? RecordType.histogramsWithStart : RecordType.floatHistogramsWithStart;
}

/** Encodes batches of samples into memory that it reuses. */
export class RecordEncoder {
  private readonly writer = new ByteWriter();

  /**
   * One record for each type in `batch`, in order of first appearance, valid until the next call.
   * Types 11 to 13, which older servers skip, are used only if a sample has a start time.
   */
  samples(batch: SampleBatch): Uint8Array[] {
    const { writer } = this;
    const { samples, length } = batch;
    writer.length = 0;
    if (length === 0) return [];
    const hasStartTimes = samples.startTimes?.subarray(0, length).some(Boolean);
    if (samples.histograms === undefined && !hasStartTimes) {
      writeFloatRecord(writer, batch);
      return [writer.written()];
    }

    const typeOf = hasStartTimes ? recordTypeWithStart : sampleRecordType;
    const rowsByType = new Map<number, number[]>();
    for (let row = 0; row < length; row++) {
      const type = typeOf(samples, row);
      const rows = rowsByType.get(type);
      if (rows === undefined) rowsByType.set(type, [row]);
      else rows.push(row);
    }
    return Array.from(rowsByType, ([type, rows]) => {
      const start = writer.length;
      writeSampleRecord(writer, type, batch, rows);
      return writer.buffer.subarray(start, writer.length);
    });
  }
}

/** Writes some rows of `batch`, at least one, which must all suit `type`. */
export function writeSampleRecord(
  writer: ByteWriter,
  type: number,
  batch: SampleBatch,
  rows: readonly number[],
): void {
  writer.u8(type);
  if (type >= RecordType.floatsWithStart) writeRowsWithStart(writer, batch, rows);
  else writeRows(writer, batch, rows);
}

/** Appends the samples of a record of type 2 or 7 to 13. After a failure `into` is as it was. */
export function decodeSamples(bytes: Uint8Array, into: SampleBatch): void {
  const type = bytes[0];
  if (!isSampleRecord(type)) {
    throw new TsdbError('INVALID_ARGUMENT', `a record of type ${type} holds no samples`);
  }
  if (bytes.length === 1) return;
  const lengthBefore = into.length;
  try {
    if (type === RecordType.floats) {
      readFloatRecord(bytes, into);
    } else {
      const read = type >= RecordType.floatsWithStart ? readRowsWithStart : readRows;
      read(new ByteReader(bytes, 1), HISTOGRAM_KINDS[type], into);
    }
  } catch (error) {
    into.samples.truncate(lengthBefore);
    throw error;
  }
}

type ValueKind = Histogram['kind'] | undefined;

function writeRows(writer: ByteWriter, batch: SampleBatch, rows: readonly number[]): void {
  const { refs, samples } = batch;
  const baseRef = refs[rows[0]];
  const baseTime = samples.timestamps[rows[0]];
  writer.u64(baseRef);
  writer.i64(baseTime);
  for (const row of rows) {
    writer.varint(refs[row] - baseRef);
    writer.varint(samples.timestamps[row] - baseTime);
    writeValue(writer, samples, row);
  }
}

function readRows(reader: ByteReader, kind: ValueKind, into: SampleBatch): void {
  const baseRef = reader.u64();
  const baseTime = reader.i64();
  while (reader.remaining > 0) {
    readValue(reader, kind, baseRef + reader.varint(), baseTime + reader.varint(), into);
  }
}

function writeRowsWithStart(writer: ByteWriter, batch: SampleBatch, rows: readonly number[]): void {
  const { refs, samples } = batch;
  const firstTime = samples.timestamps[rows[0]];
  const firstStart = samples.startTimeAt(rows[0]);
  writer.varint(refs[rows[0]]);
  writer.varint(firstTime);
  writer.varint(firstStart);
  writeValue(writer, samples, rows[0]);
  for (let i = 1; i < rows.length; i++) {
    const row = rows[i];
    const start = samples.startTimeAt(row);
    writer.varint(refs[row] - refs[rows[i - 1]]);
    writer.varint(samples.timestamps[row] - firstTime);
    if (start === 0) {
      writer.u8(StartMarker.none);
    } else if (start === samples.startTimeAt(rows[i - 1])) {
      writer.u8(StartMarker.same);
    } else {
      writer.u8(StartMarker.explicit);
      writer.varint(start - firstStart);
    }
    writeValue(writer, samples, row);
  }
}

function readRowsWithStart(reader: ByteReader, kind: ValueKind, into: SampleBatch): void {
  let ref = reader.varint();
  const firstTime = reader.varint();
  const firstStart = reader.varint();
  let time = firstTime;
  let start = firstStart;
  for (;;) {
    readValue(reader, kind, ref, time, into);
    into.samples.setStartTime(into.length - 1, start);
    if (reader.remaining === 0) return;
    ref += reader.varint();
    time = firstTime + reader.varint();
    const marker = reader.u8();
    if (marker === StartMarker.none) start = 0;
    else if (marker !== StartMarker.same) start = firstStart + reader.varint();
  }
}

function writeValue(writer: ByteWriter, samples: SampleBuffer, row: number): void {
  const histogram = samples.histogramAt(row);
  if (histogram === undefined) {
    writer.u32(samples.valueBits[2 * row + 1]);
    writer.u32(samples.valueBits[2 * row]);
  } else {
    writeHistogram(writer, histogram);
  }
}

function readValue(
  reader: ByteReader,
  kind: ValueKind,
  ref: number,
  time: number,
  into: SampleBatch,
): void {
  into.reserve(1);
  into.refs[into.length] = ref;
  if (kind === undefined) into.samples.pushBits(time, reader.u32(), reader.u32());
  else into.samples.pushHistogram(time, readHistogram(reader, kind));
}
