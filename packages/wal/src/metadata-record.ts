/**
 * The record of what series measure.
 *
 *   type u8 | (ref uvarint, metricType u8, fieldCount uvarint, (name string, value string)*)*
 *
 * The fields are `UNIT` and `HELP`. The format leaves room for others, which readers pass over.
 */
import { ByteWriter } from '@sediment-tsdb/bytes';
import { openRecord, RecordType } from './record-type.js';
import { StringReader } from './string-reader.js';

/** In the order of their stored numbers. */
export const METRIC_TYPES = [
  'unknown',
  'counter',
  'gauge',
  'histogram',
  'gaugehistogram',
  'summary',
  'info',
  'stateset',
] as const;

export type MetricType = (typeof METRIC_TYPES)[number];

export interface LoggedMetadata {
  readonly ref: number;
  readonly type: MetricType;
  readonly unit: string;
  readonly help: string;
}

export function encodeMetadata(entries: Iterable<LoggedMetadata>): Uint8Array {
  const writer = new ByteWriter();
  writer.u8(RecordType.metadata);
  for (const { ref, type, unit, help } of entries) {
    writer.uvarint(ref);
    writer.u8(Math.max(0, METRIC_TYPES.indexOf(type)));
    writer.uvarint(2);
    writer.string('UNIT');
    writer.string(unit);
    writer.string('HELP');
    writer.string(help);
  }
  return writer.written();
}

export function decodeMetadata(bytes: Uint8Array): LoggedMetadata[] {
  const reader = new StringReader(openRecord(bytes, RecordType.metadata));
  const entries: LoggedMetadata[] = [];
  while (reader.remaining > 0) {
    const ref = reader.uvarint();
    const type = METRIC_TYPES[reader.u8()] ?? 'unknown';
    let unit = '';
    let help = '';
    for (let left = reader.count(2); left > 0; left--) {
      const name = reader.string();
      const value = reader.string();
      if (name === 'UNIT') unit = value;
      else if (name === 'HELP') help = value;
    }
    entries.push({ ref, type, unit, help });
  }
  return entries;
}
