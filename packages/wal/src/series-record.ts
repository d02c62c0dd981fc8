/**
 * The record that gives series their refs.
 *
 *   type u8 | (ref u64, labelCount uvarint, (name string, value string)*)*
 *
 * A string is UTF-8 with its length in front as a uvarint.
 */
import { type ByteReader, ByteWriter } from '@sediment-tsdb/bytes';
import type { LabelList } from '@sediment-tsdb/labels';
import { openRecord, RecordType } from './record-type.js';
import { StringReader } from './string-reader.js';

export interface LoggedSeries {
  readonly ref: number;
  readonly labels: LabelList;
}

export function encodeSeries(series: Iterable<LoggedSeries>): Uint8Array {
  const writer = new ByteWriter();
  writer.u8(RecordType.series);
  for (const { ref, labels } of series) {
    writer.u64(ref);
    writeLabels(writer, labels);
  }
  return writer.written();
}

/** Visits each series with its labels as they were logged, in a list that the visitor may keep. */
export function decodeSeries(
  bytes: Uint8Array,
  visit: (ref: number, labels: LabelList) => void,
): void {
  const reader = new StringReader(openRecord(bytes, RecordType.series));
  while (reader.remaining > 0) visit(reader.u64(), readLabels(reader));
}

/** The record without some of its series: `bytes` itself if all stay, `undefined` if none does. */
export function filterSeries(
  bytes: Uint8Array,
  keep: (ref: number) => boolean,
): Uint8Array | undefined {
  const reader = openRecord(bytes, RecordType.series);
  let writer: ByteWriter | undefined;
  while (reader.remaining > 0) {
    const start = reader.offset;
    const isKept = keep(reader.u64());
    for (let left = 2 * reader.count(2); left > 0; left--) reader.skip(reader.uvarint());
    if (isKept) {
      writer?.bytes(bytes.subarray(start, reader.offset));
    } else if (writer === undefined) {
      writer = new ByteWriter();
      writer.bytes(bytes.subarray(0, start));
    }
  }
  const kept = writer?.written() ?? bytes;
  return kept.length > 1 ? kept : undefined;
}

export function writeLabels(writer: ByteWriter, labels: LabelList): void {
  writer.uvarint(labels.length / 2);
  for (let i = 0; i < labels.length; i++) writer.string(labels[i]);
}

export function readLabels(reader: ByteReader): LabelList {
  const labels = new Array<string>(2 * reader.count(2));
  for (let i = 0; i < labels.length; i++) labels[i] = reader.string();
  return labels;
}
