import { dirname } from 'node:path';
import { TsdbError } from '@sediment-tsdb/bytes';
import type { FileSystem, ReadableFile } from '@sediment-tsdb/fs';
import { type LogListing, listLog, segmentPath } from './log-directory.js';

/** A writer truncates its log rarely, so a second attempt nearly always finds it at rest. */
const MAX_ATTEMPTS = 10;

/** The files of a log, all open, so that a writer that removes them meanwhile does no harm. */
export interface LogSnapshot {
  /** The segments after the checkpoint, with those that were not asked for. */
  readonly segments: readonly number[];
  /** In reading order, without the empty ones. The caller closes them. */
  readonly files: SnapshotFile[];
}

export interface SnapshotFile {
  readonly file: ReadableFile;
  /** Absent for a file of the checkpoint. */
  readonly segment: number | undefined;
}

/** Opens the newest checkpoint and the later segments up to `through`. A gap is `CORRUPTION`. */
export function openSnapshot(fs: FileSystem, directory: string, through: number): LogSnapshot {
  for (let attempt = 1; attempt <= MAX_ATTEMPTS; attempt++) {
    const listing = listLog(fs, directory);
    const files: SnapshotFile[] = [];
    try {
      const segments = openFiles(fs, directory, listing, through, files);
      // A checkpoint that was being removed may have been listed without its last files.
      if (listLog(fs, directory).checkpoint === listing.checkpoint) return { segments, files };
    } catch (error) {
      closeFiles(files);
      if (String(Object.values(listLog(fs, directory))) === String(Object.values(listing))) {
        throw error;
      }
    }
    closeFiles(files);
  }
  throw new TsdbError('IO', 'the log keeps changing while it is being opened. Try again.', {
    file: directory,
  });
}

export function closeFiles(files: SnapshotFile[]): void {
  for (const { file } of files.splice(0)) file.close();
}

/** The size of what `openSnapshot` would open now. */
export function measureLog(fs: FileSystem, directory: string, through: number): number {
  const { checkpoint = -1, checkpointDirectory, segments } = listLog(fs, directory);
  let total = checkpointDirectory === undefined ? 0 : measureLog(fs, checkpointDirectory, Infinity);
  for (const segment of segments) {
    if (segment <= checkpoint || segment > through) continue;
    total += fs.stat(segmentPath(directory, segment))?.size ?? 0;
  }
  return total;
}

/** What to tell a person about damage that `laterSegments` follow. */
export function repairAdvice(directory: string, laterSegments: readonly number[]): string {
  const command = `tsdb-cli repair ${dirname(directory)} --dry-run`;
  return `${describeLater(laterSegments)} Run \`${command}\` to see what can be kept.`;
}

function describeLater(segments: readonly number[]): string {
  if (segments.length === 0) return 'No segment follows.';
  if (segments.length === 1) return `Segment ${segments[0]} follows.`;
  return `Segments ${segments[0]} to ${segments.at(-1)} follow.`;
}

function openFiles(
  fs: FileSystem,
  directory: string,
  { checkpoint, checkpointDirectory, segments: allSegments }: LogListing,
  through: number,
  files: SnapshotFile[],
): number[] {
  const segments = allSegments.filter((segment) => segment > (checkpoint ?? -1));
  const open = (path: string, segment?: number): void => {
    const file = fs.open(path);
    if (file.size > 0) files.push({ file, segment });
    else file.close();
  };

  if (checkpointDirectory !== undefined) {
    const parts = listLog(fs, checkpointDirectory).segments;
    for (let part = 0; part < Math.max(1, parts.length); part++) {
      const file = segmentPath(checkpointDirectory, part);
      if (parts[part] !== part) {
        const reason = `this part of the checkpoint is missing. ${repairAdvice(directory, segments)}`;
        throw new TsdbError('CORRUPTION', reason, { file });
      }
      open(file);
    }
  }

  let expected = checkpoint === undefined ? segments[0] : checkpoint + 1;
  for (const [index, segment] of segments.entries()) {
    if (expected > through) break;
    if (segment !== expected) {
      const missing =
        segment === expected + 1
          ? `segment ${expected} is`
          : `segments ${expected} to ${segment - 1} are`;
      const reason = `${missing} missing. ${repairAdvice(directory, segments.slice(index))}`;
      throw new TsdbError('CORRUPTION', reason, { file: segmentPath(directory, expected) });
    }
    open(segmentPath(directory, segment), segment);
    expected++;
  }
  return segments;
}
