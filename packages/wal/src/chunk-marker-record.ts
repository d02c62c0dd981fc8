/**
 * The record, found only in the log of late samples, that says a series' late samples so far have
 * gone into a chunk.
 *
 *   type u8 | (ref u64, chunkRef u64)*
 */
import { ByteWriter } from '@sediment-tsdb/bytes';
import { openRecord, RecordType } from './record-type.js';

export interface LoggedChunkMarker {
  readonly ref: number;
  /** The number of a chunks_head file times 2^32, plus the offset in it. */
  readonly chunkRef: number;
}

export function encodeChunkMarkers(markers: Iterable<LoggedChunkMarker>): Uint8Array {
  const writer = new ByteWriter();
  writer.u8(RecordType.chunkMarkers);
  for (const { ref, chunkRef } of markers) {
    writer.u64(ref);
    writer.u64(chunkRef);
  }
  return writer.written();
}

export function decodeChunkMarkers(bytes: Uint8Array): LoggedChunkMarker[] {
  const reader = openRecord(bytes, RecordType.chunkMarkers);
  const markers: LoggedChunkMarker[] = [];
  while (reader.remaining > 0) markers.push({ ref: reader.u64(), chunkRef: reader.u64() });
  return markers;
}
