import { join } from 'node:path';
import { runTask, type Task } from '@sediment-tsdb/bytes';
import type { Interval } from '@sediment-tsdb/chunkenc';
import { LATE_LOG, MAIN_LOG } from '@sediment-tsdb/head';
import { type LogRecord, SampleBatch, type TornTail } from '@sediment-tsdb/wal';
import { nameOf } from '../identify.js';
import { Inspection, type InspectOptions, type ScanOptions } from '../inspection.js';
import { widen } from '../time-span.js';
import { type LogFile, LogWalk } from './log-walk.js';
import { LoggedLabels } from './logged-labels.js';
import { decodeRecord, type LogEntry, sampleEntries, typeName } from './record-content.js';

export interface RecordInfo {
  readonly file: string;
  readonly offset: number;
  readonly type: string;
  /** In the file: compressed, and with the headers of its fragments. */
  readonly storedBytes: number;
  readonly bytes: number;
  /** How many series, samples or other entries it holds. */
  readonly count: number;
  /** The times of its samples, if it has any. */
  readonly span?: Interval;
  /** Only on request. */
  readonly entries?: readonly LogEntry[];
}

export interface RecordOptions extends InspectOptions {
  /** Whether to give the entries of each record. Default: no. */
  readonly decode?: boolean;
}

export interface LogFileSummary extends LogFile {
  records: number;
  span?: Interval;
}

export interface RecordTotals {
  readonly type: string;
  records: number;
  entries: number;
  storedBytes: number;
  bytes: number;
}

export interface LogDescription {
  readonly files: readonly LogFileSummary[];
  /** In the order of the types' numbers. */
  readonly types: readonly RecordTotals[];
  readonly span?: Interval;
  /** An interrupted or running write at the end. It is no damage. */
  readonly tornTail?: TornTail;
}

/** The records in file order. `path` is a `wal` or `wbl` folder, a checkpoint or a segment. */
export function* listRecords(path: string, options: RecordOptions = {}): Generator<RecordInfo> {
  const inspection = new Inspection(options);
  const walk = new LogWalk(inspection, path);
  // The late log has samples only: their series are in the main one.
  const isLate = nameOf(walk.directory) === LATE_LOG;
  const mainLog = isLate ? join(walk.directory, '..', MAIN_LOG) : walk.directory;
  const labels = new LoggedLabels(inspection.fs, mainLog);
  const batch = new SampleBatch();
  for (const file of walk.files) {
    for (const record of walk.records(file)) {
      const info = readRecord(inspection, record, batch);
      if (info === undefined) continue;
      const entries = options.decode ? [...info.entries, ...sampleEntries(batch)] : undefined;
      yield {
        ...info,
        entries: entries?.map((entry) => ({
          ...entry,
          labels: entry.labels ?? labels.get(entry.ref),
        })),
      };
    }
  }
}

/** Totals by file and by type of record, for the paths that `listRecords` takes. */
export function describeLog(path: string, options?: ScanOptions): Promise<LogDescription> {
  return runTask(summarize(new Inspection(options), path), options);
}

/** Decodes a record, and leaves its samples in `batch`. Gives `undefined` after damage. */
export function readRecord(
  inspection: Inspection,
  record: LogRecord,
  batch: SampleBatch,
): (RecordInfo & { readonly entries: readonly LogEntry[] }) | undefined {
  const { file, offset, end, type, bytes } = record;
  const entries = inspection.attempt(() => decodeRecord(record, batch), file, offset);
  if (entries === undefined) return undefined;
  return {
    file,
    offset,
    type: typeName(type),
    storedBytes: end - offset,
    bytes: bytes.length,
    count: entries.length + batch.length,
    span: spanOf(batch),
    entries,
  };
}

function* summarize(inspection: Inspection, path: string): Task<LogDescription> {
  const walk = new LogWalk(inspection, path);
  const files = walk.files.map((file): LogFileSummary => ({ ...file, records: 0 }));
  const types: RecordTotals[] = [];
  const batch = new SampleBatch();
  let span: Interval | undefined;
  for (const file of files) {
    for (const record of walk.records(file)) {
      yield walk.progress(record);
      const info = readRecord(inspection, record, batch);
      if (info === undefined) continue;
      types[record.type] ??= { type: info.type, records: 0, entries: 0, storedBytes: 0, bytes: 0 };
      const totals = types[record.type];
      totals.records++;
      totals.entries += info.count;
      totals.storedBytes += info.storedBytes;
      totals.bytes += info.bytes;
      file.records++;
      file.span = widen(file.span, info.span);
    }
    span = widen(span, file.span);
  }
  return { files, types: types.filter(Boolean), span, tornTail: walk.tornTail };
}

function spanOf({ length, samples: { timestamps } }: SampleBatch): Interval | undefined {
  let minTime = Infinity;
  let maxTime = -Infinity;
  for (let i = 0; i < length; i++) {
    if (timestamps[i] < minTime) minTime = timestamps[i];
    if (timestamps[i] > maxTime) maxTime = timestamps[i];
  }
  return length === 0 ? undefined : { minTime, maxTime };
}
