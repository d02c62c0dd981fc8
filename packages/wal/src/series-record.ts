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

/** On the high side: memory that is never touched costs little, and growing costs much. */
const USUAL_SERIES_BYTES = 512;
const MAX_RESERVED_BYTES = 64 * 1024 * 1024;

export interface LoggedSeries {
  readonly ref: number;
  readonly labels: LabelList;
}

export function encodeSeries(series: Iterable<LoggedSeries>): Uint8Array {
  const expectedCount = Array.isArray(series) ? series.length : 1;
  const writer = new ByteWriter(Math.min(USUAL_SERIES_BYTES * expectedCount, MAX_RESERVED_BYTES));
  writer.u8(RecordType.series);
  // Neighbours share most of their labels, and copying a run of those beats encoding it again.
  const previous: string[] = [];
  let previousStarts: number[] = [];
  let starts: number[] = [];
  for (const { ref, labels } of series) {
    writer.u64(ref);
    writer.uvarint(labels.length / 2);
    for (let i = 0; i < labels.length; ) {
      const runStart = i;
      for (; i < labels.length && i < previous.length && labels[i] === previous[i]; i++) {
        starts[i] = writer.length + previousStarts[i] - previousStarts[runStart];
      }
      if (i > runStart) copyEarlier(writer, previousStarts[runStart], previousStarts[i]);
      if (i < labels.length) {
        starts[i] = writer.length;
        previous[i] = labels[i];
        writer.string(labels[i++]);
      }
    }
    starts[labels.length] = writer.length;
    if (previous.length > labels.length) previous.length = labels.length;
    [starts, previousStarts] = [previousStarts, starts];
  }
  return writer.written();
}

/** Runs are short, and a call to `copyWithin` costs as much as moving many words. */
function copyEarlier(writer: ByteWriter, start: number, end: number): void {
  writer.reserve(end - start + 3);
  const { view } = writer;
  const distance = writer.length - start;
  for (let at = start; at < end; at += 4)
    view.setInt32(at + distance, view.getInt32(at, true), true);
  writer.length += end - start;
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
