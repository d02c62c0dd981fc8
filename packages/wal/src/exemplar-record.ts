/**
 * The record of exemplars.
 *
 *   type u8 | baseRef u64 | baseTime i64 |
 *   (ref - baseRef varint, time - baseTime varint, value f64, labels as in a series record)*
 */
import { ByteWriter } from '@sediment-tsdb/bytes';
import type { LabelList } from '@sediment-tsdb/labels';
import { openRecord, RecordType } from './record-type.js';
import { readLabels, writeLabels } from './series-record.js';

export interface LoggedExemplar {
  readonly ref: number;
  readonly timestamp: number;
  readonly value: number;
  readonly labels: LabelList;
}

export function encodeExemplars(exemplars: Iterable<LoggedExemplar>): Uint8Array {
  const writer = new ByteWriter();
  writer.u8(RecordType.exemplars);
  let base: LoggedExemplar | undefined;
  for (const exemplar of exemplars) {
    if (base === undefined) {
      base = exemplar;
      writer.u64(base.ref);
      writer.i64(base.timestamp);
    }
    writer.varint(exemplar.ref - base.ref);
    writer.varint(exemplar.timestamp - base.timestamp);
    writer.f64(exemplar.value);
    writeLabels(writer, exemplar.labels);
  }
  return writer.written();
}

export function decodeExemplars(bytes: Uint8Array): LoggedExemplar[] {
  const reader = openRecord(bytes, RecordType.exemplars);
  const exemplars: LoggedExemplar[] = [];
  if (reader.remaining === 0) return exemplars;
  const baseRef = reader.u64();
  const baseTime = reader.i64();
  while (reader.remaining > 0) {
    exemplars.push({
      ref: baseRef + reader.varint(),
      timestamp: baseTime + reader.varint(),
      value: reader.f64(),
      labels: readLabels(reader),
    });
  }
  return exemplars;
}
