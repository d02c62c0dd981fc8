import { dirname } from 'node:path';
import type { Task } from '@sediment-tsdb/bytes';
import {
  encodeExemplars,
  encodeMetadata,
  encodeSeries,
  encodeTombstones,
  LogWriter,
  listLog,
  RecordEncoder,
  segmentPath,
} from '@sediment-tsdb/wal';
import type { Finding, Loss } from '../findings.js';
import type { Mend, Workspace } from '../workspace.js';
import { filterBatch, type LogEntry, readLogFile } from './log-entries.js';
import type { LogGap } from './log-files.js';
import type { FileFaults, LogSurvey } from './log-survey.js';

/** A longer gap is closed by renumbering, which positions kept by readers of the log do not survive. */
const MAX_FILLED_GAP = 1024;
const WRITE_BYTES = 256 * 1024;

/**
 * Rewrites the files at fault, and fills the gaps. Chunk markers go, since chunks_head does.
 * With `areOrphansLost`, so do the samples of unnamed series, of which every replay would warn.
 */
export function planLogMend(survey: LogSurvey, areOrphansLost: boolean): Mend {
  const { log } = survey;
  // The damage that set this off goes last, so that a second run finds it if the first is cut off.
  const files = survey.faults
    .filter((each) => each.isDamaged || each.hasMarkers || (areOrphansLost && each.hasOrphans))
    .sort((a, b) => Number(a.isDamaged) - Number(b.isDamaged));
  const rewrites = files.map(({ file, isDamaged, hasMarkers }): Finding => {
    const what = hasMarkers ? 'its pointers into chunks_head' : 'what belongs to no series';
    const message = `rewrite without ${isDamaged ? 'what cannot be read' : what}`;
    return { file: file.file.path, message };
  });
  const fillings = log.gaps.map(({ directory, first, end }): Finding => {
    const how = end - first > MAX_FILLED_GAP ? 'renumbering later segments' : 'empty segments';
    return { file: segmentPath(directory, first), message: `close the gap by ${how}` };
  });
  return {
    actions: [...rewrites, ...fillings],
    losses: [...survey.losses, ...(areOrphansLost ? orphanLosses(survey) : [])],
    *apply(workspace) {
      for (const faults of files) {
        const { path } = faults.file.file;
        yield* workspace.preserve(path);
        yield* workspace.withScratch(log.directory, function* (scratch) {
          yield* copyRecords(workspace, faults, areOrphansLost, scratch);
          yield* workspace.move(segmentPath(scratch, 0), path);
        });
      }
      for (const gap of log.gaps.toReversed()) yield* closeGap(workspace, gap);
    },
  };
}

export function orphanLosses({ orphans }: LogSurvey): Loss[] {
  return [...orphans].map(([ref, samples]) => ({
    ...samples,
    message: `the series with ref ${ref}, whose labels are lost`,
  }));
}

export function createEmptySegment({ fs }: Workspace, path: string): void {
  const file = fs.create(path);
  try {
    file.sync();
  } finally {
    file.close();
  }
  fs.syncDirectory(dirname(path));
}

function* closeGap(workspace: Workspace, { directory, first, end }: LogGap): Task {
  if (end - first <= MAX_FILLED_GAP) {
    for (let segment = first; segment < end; segment++) {
      createEmptySegment(workspace, segmentPath(directory, segment));
      yield;
    }
    return;
  }
  for (const segment of listLog(workspace.fs, directory).segments.filter((each) => each >= end)) {
    const path = segmentPath(directory, segment);
    yield* workspace.move(path, segmentPath(directory, segment - end + first));
  }
}

function* copyRecords(
  { fs }: Workspace,
  { file, unnamedUntil }: FileFaults,
  areOrphansLost: boolean,
  scratch: string,
): Task {
  const writer = new LogWriter(fs, scratch, { compression: 'snappy', segmentBytes: Infinity });
  try {
    let pending: Uint8Array[] = [];
    let pendingBytes = 0;
    for (const entry of readLogFile(file)) {
      const isNamed = (ref: number): boolean =>
        !areOrphansLost || entry.offset > (unnamedUntil.get(ref) ?? -1);
      for (const record of keptRecords(entry, isNamed)) {
        pending.push(new Uint8Array(record));
        pendingBytes += record.length;
      }
      if (pendingBytes < WRITE_BYTES) continue;
      writer.append(pending);
      [pending, pendingBytes] = [[], 0];
      yield { stage: 'rewrite segment', done: entry.end, total: file.file.size };
    }
    writer.append(pending);
  } finally {
    writer.close();
  }
}

function keptRecords(entry: LogEntry, isNamed: (ref: number) => boolean): Uint8Array[] {
  const named = <Item extends { ref: number }>(
    { items, bytes }: { items: Item[]; bytes: Uint8Array },
    encode: (items: Item[]) => Uint8Array,
  ): Uint8Array[] => {
    const kept = items.filter(({ ref }) => isNamed(ref));
    if (kept.length === items.length) return [bytes];
    return kept.length === 0 ? [] : [encode(kept)];
  };
  switch (entry.kind) {
    case 'unreadable':
    case 'markers':
      return [];
    case 'unknown':
      return [entry.bytes];
    case 'series':
      return [entry.invalid.length === 0 ? entry.bytes : encodeSeries(entry.series)];
    case 'samples': {
      const kept = filterBatch(entry.batch, (i) => isNamed(entry.batch.refs[i]));
      const isUnchanged = kept === entry.batch && entry.invalid === 0;
      return isUnchanged ? [entry.bytes] : new RecordEncoder().samples(kept);
    }
    case 'tombstones':
      return named(entry, encodeTombstones);
    case 'exemplars':
      return named(entry, encodeExemplars);
    case 'metadata':
      return named(entry, encodeMetadata);
  }
}
