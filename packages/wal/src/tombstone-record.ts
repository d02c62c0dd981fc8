/**
 * The record of deletions.
 *
 *   type u8 | (ref u64, minTime varint, maxTime varint)*
 *
 * Both ends of an interval are deleted.
 */
import { ByteWriter } from '@sediment-tsdb/bytes';
import { openRecord, RecordType } from './record-type.js';

export interface LoggedTombstone {
  readonly ref: number;
  readonly minTime: number;
  readonly maxTime: number;
}

export function encodeTombstones(tombstones: Iterable<LoggedTombstone>): Uint8Array {
  const writer = new ByteWriter();
  writer.u8(RecordType.tombstones);
  for (const { ref, minTime, maxTime } of tombstones) {
    writer.u64(ref);
    writer.varint(minTime);
    writer.varint(maxTime);
  }
  return writer.written();
}

export function decodeTombstones(bytes: Uint8Array): LoggedTombstone[] {
  const reader = openRecord(bytes, RecordType.tombstones);
  const tombstones: LoggedTombstone[] = [];
  while (reader.remaining > 0) {
    tombstones.push({ ref: reader.u64(), minTime: reader.varint(), maxTime: reader.varint() });
  }
  return tombstones;
}
