import { normaliseLabelList } from '@sediment-tsdb/labels';
import {
  decodeChunkMarkers,
  decodeExemplars,
  decodeMetadata,
  decodeSamples,
  decodeSeries,
  decodeTombstones,
  isSampleRecord,
  type LoggedExemplar,
  type LoggedMetadata,
  type LoggedSeries,
  type LoggedTombstone,
  type LogRecord,
  RecordType,
  SampleBatch,
  SegmentReader,
} from '@sediment-tsdb/wal';
import { reasonOf } from '../findings.js';
import type { LogFile, LogFiles } from './log-files.js';

/** No chunk can hold a time that is further from zero. */
const MAX_TIME = 2 ** 52;

type Decoded =
  | { readonly kind: 'series'; readonly series: LoggedSeries[]; readonly invalid: InvalidSeries[] }
  | { readonly kind: 'samples'; readonly batch: SampleBatch; readonly invalid: number }
  | { readonly kind: 'tombstones'; readonly items: LoggedTombstone[] }
  | { readonly kind: 'exemplars'; readonly items: LoggedExemplar[] }
  | { readonly kind: 'metadata'; readonly items: LoggedMetadata[] }
  | { readonly kind: 'markers' | 'unknown' };

interface InvalidSeries {
  readonly ref: number;
  readonly reason: string;
}

/** A decoded record, borrowed until the next, or a run of bytes that holds none. */
export type LogEntry = { readonly file: string; readonly offset: number; readonly end: number } & (
  | (Decoded & { readonly bytes: Uint8Array })
  | { readonly kind: 'unreadable'; readonly reason: string; readonly isTornTail: boolean }
);

/** Every entry of a log. */
export function* readLog(log: LogFiles): Generator<LogEntry, void, void> {
  for (const file of log.files) yield* readLogFile(file);
}

/** Every entry of one segment. Reading goes on after damage. */
export function* readLogFile({ file, isLast }: LogFile): Generator<LogEntry, void, void> {
  const reader = new SegmentReader(file, { isLast });
  const batch = new SampleBatch();
  for (;;) {
    const record = reader.next();
    if (record !== undefined) {
      yield toEntry(record, batch);
    } else if (reader.damage === undefined) {
      return;
    } else {
      const { reason, isTorn } = reader.damage;
      const { start, end } = reader.skipDamage();
      // Opening cuts a log at a tear. That is harmless only if no whole record comes after it.
      const isTornTail = isTorn && end >= file.size;
      yield { kind: 'unreadable', file: file.path, offset: start, end, reason, isTornTail };
    }
  }
}

/** The samples whose index passes `test`: `batch` itself if all do. */
export function filterBatch(batch: SampleBatch, test: (index: number) => boolean): SampleBatch {
  let passed = 0;
  while (passed < batch.length && test(passed)) passed++;
  if (passed === batch.length) return batch;
  const kept = new SampleBatch();
  kept.reserve(batch.length);
  for (let i = 0; i < batch.length; i++) {
    if (!test(i)) continue;
    kept.refs[kept.length] = batch.refs[i];
    kept.samples.pushFrom(batch.samples, i);
  }
  return kept;
}

function toEntry({ file, offset, end, type, bytes }: LogRecord, batch: SampleBatch): LogEntry {
  try {
    return { file, offset, end, bytes, ...decode(type, bytes, batch) };
  } catch (error) {
    const reason = `a record of type ${type} cannot be decoded: ${reasonOf(error)}`;
    return { kind: 'unreadable', file, offset, end, reason, isTornTail: false };
  }
}

function decode(type: number, bytes: Uint8Array, batch: SampleBatch): Decoded {
  if (isSampleRecord(type)) {
    batch.clear();
    decodeSamples(bytes, batch);
    const { samples } = batch;
    const valid = filterBatch(
      batch,
      (i) =>
        Math.abs(samples.timestamps[i]) <= MAX_TIME && Math.abs(samples.startTimeAt(i)) <= MAX_TIME,
    );
    return { kind: 'samples', batch: valid, invalid: batch.length - valid.length };
  }
  switch (type) {
    case RecordType.series:
      return decodeValidSeries(bytes);
    case RecordType.tombstones:
      return { kind: 'tombstones', items: decodeTombstones(bytes) };
    case RecordType.exemplars:
      return { kind: 'exemplars', items: decodeExemplars(bytes) };
    case RecordType.metadata:
      return { kind: 'metadata', items: decodeMetadata(bytes) };
    case RecordType.chunkMarkers:
      decodeChunkMarkers(bytes);
      return { kind: 'markers' };
    default:
      return { kind: 'unknown' };
  }
}

function decodeValidSeries(bytes: Uint8Array): Decoded {
  const series: LoggedSeries[] = [];
  const invalid: InvalidSeries[] = [];
  decodeSeries(bytes, (ref, labels) => {
    try {
      series.push({ ref, labels: normaliseLabelList(labels) });
    } catch (error) {
      invalid.push({ ref, reason: reasonOf(error) });
    }
  });
  return { kind: 'series', series, invalid };
}
