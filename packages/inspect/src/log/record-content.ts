import { TsdbError } from '@sediment-tsdb/bytes';
import { fromLabelList, type Labels } from '@sediment-tsdb/labels';
import {
  decodeChunkMarkers,
  decodeExemplars,
  decodeMetadata,
  decodeSamples,
  decodeSeries,
  decodeTombstones,
  isSampleRecord,
  type LoggedChunkMarker,
  type LoggedMetadata,
  type LoggedTombstone,
  type LogRecord,
  RecordType,
  type SampleBatch,
} from '@sediment-tsdb/wal';
import { type SampleInfo, sampleAt } from '../samples.js';

/** One item of a record. `labels` are those of its series, if the log names that. */
export type LogEntry = { readonly ref: number; readonly labels?: Labels } & (
  | { readonly kind: 'series' }
  | ({ readonly kind: 'sample' } & SampleInfo)
  | ({ readonly kind: 'tombstone' } & LoggedTombstone)
  | ({ readonly kind: 'metadata' } & LoggedMetadata)
  | ({ readonly kind: 'chunkMarker' } & LoggedChunkMarker)
  | {
      readonly kind: 'exemplar';
      readonly timestamp: number;
      readonly value: number;
      readonly exemplarLabels: Labels;
    }
);

const TYPE_NAMES = new Map<number, string>(
  Object.entries(RecordType).map(([name, type]) => [type, name]),
);

export function typeName(type: number): string {
  return TYPE_NAMES.get(type) ?? `unknown (${type})`;
}

/** Samples replace the contents of `batch`, at no object each. Other entries are returned. */
export function decodeRecord({ type, bytes }: LogRecord, batch: SampleBatch): LogEntry[] {
  batch.clear();
  if (isSampleRecord(type)) {
    decodeSamples(bytes, batch);
    return [];
  }
  switch (type) {
    case RecordType.series:
      return seriesEntries(bytes);
    case RecordType.tombstones:
      return decodeTombstones(bytes).map((entry) => ({ kind: 'tombstone', ...entry }));
    case RecordType.metadata:
      return decodeMetadata(bytes).map((entry) => ({ kind: 'metadata', ...entry }));
    case RecordType.chunkMarkers:
      return decodeChunkMarkers(bytes).map((entry) => ({ kind: 'chunkMarker', ...entry }));
    case RecordType.exemplars:
      return decodeExemplars(bytes).map(({ labels, ...entry }) => ({
        kind: 'exemplar',
        ...entry,
        exemplarLabels: fromLabelList(labels),
      }));
    default:
      throw new TsdbError('UNSUPPORTED_FORMAT', `log record type ${type} is unknown`);
  }
}

export function sampleEntries({ length, refs, samples }: SampleBatch): LogEntry[] {
  return Array.from({ length }, (_, i) => ({
    kind: 'sample',
    ref: refs[i],
    ...sampleAt(samples, i),
  }));
}

function seriesEntries(bytes: Uint8Array): LogEntry[] {
  const entries: LogEntry[] = [];
  decodeSeries(bytes, (ref, labels) => {
    entries.push({ kind: 'series', ref, labels: fromLabelList(labels) });
  });
  return entries;
}
