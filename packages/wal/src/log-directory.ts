/**
 * The names in a log's directory.
 *
 *   00000012                   a segment
 *   00000012.torn-4096-9e3779  the unfinished write that was cut from it
 *   checkpoint.00000011/       segments that stand in for all up to and including 11
 *   checkpoint.00000011.tmp/   a checkpoint that is not finished
 */
import { join } from 'node:path';
import { TsdbError } from '@sediment-tsdb/bytes';
import { type FileSystem, systemCode } from '@sediment-tsdb/fs';

const SEGMENT_NAME = /^\d+$/;
const SEGMENT_OR_TORN_NAME = /^(\d+)($|\.torn-)/;
const CHECKPOINT_NAME = /^checkpoint\.(\d+)$/;
const UNFINISHED_NAME = /^(checkpoint\.\d+|\d+\.torn-.*)\.tmp$/;

export interface LogListing {
  /** The last segment that the newest checkpoint covers. */
  readonly checkpoint: number | undefined;
  /** The path of that checkpoint, whose segments `listLog` can list in turn. */
  readonly checkpointDirectory: string | undefined;
  /** Ascending, with those that the checkpoint covers. */
  readonly segments: number[];
}

/** What a log's directory holds. A missing directory holds nothing. */
export function listLog(fs: FileSystem, directory: string): LogListing {
  let checkpoint: number | undefined;
  let checkpointDirectory: string | undefined;
  const segments: number[] = [];
  for (const name of listNames(fs, directory)) {
    const covered = Number(CHECKPOINT_NAME.exec(name)?.[1]);
    if (covered > (checkpoint ?? -1)) {
      checkpoint = covered;
      checkpointDirectory = join(directory, name);
    } else if (SEGMENT_NAME.test(name)) {
      if (name !== segmentName(Number(name))) throw oldFormat(join(directory, name));
      segments.push(Number(name));
    }
  }
  return { checkpoint, checkpointDirectory, segments: segments.sort((a, b) => a - b) };
}

export function segmentPath(directory: string, segment: number): string {
  return join(directory, segmentName(segment));
}

export function checkpointPath(directory: string, through: number): string {
  return join(directory, `checkpoint.${segmentName(through)}`);
}

/** Removes the segments up to and including `through`, with their torn tails. A crash part way leaves no gap. */
export async function removeSegments(
  fs: FileSystem,
  directory: string,
  through: number,
): Promise<void> {
  const doomed = listNames(fs, directory)
    .filter((name) => Number(SEGMENT_OR_TORN_NAME.exec(name)?.[1]) <= through)
    .map((name) => join(directory, name));
  await removeInOrder(fs, directory, doomed);
}

/** Removes every checkpoint but the newest finished one. None may be in the making. */
export async function removeOldCheckpoints(fs: FileSystem, directory: string): Promise<void> {
  const { checkpointDirectory } = listLog(fs, directory);
  const doomed = listNames(fs, directory)
    .filter((name) => CHECKPOINT_NAME.test(name) || UNFINISHED_NAME.test(name))
    .map((name) => join(directory, name))
    .filter((path) => path !== checkpointDirectory);
  if (doomed.length > 0) await removeInOrder(fs, directory, doomed);
}

/** Clears what a crash left half written. No checkpoint may be in the making. */
export function removeUnfinishedLogFiles(fs: FileSystem, directory: string): void {
  for (const name of listNames(fs, directory)) {
    if (UNFINISHED_NAME.test(name)) fs.remove(join(directory, name));
  }
}

export function oldFormat(file: string): TsdbError {
  return new TsdbError(
    'UNSUPPORTED_FORMAT',
    'this is not a log segment of Prometheus 2.4 or later. If an earlier one wrote it, start Prometheus 2.4 on the directory once to convert it.',
    { file },
  );
}

async function removeInOrder(fs: FileSystem, directory: string, paths: string[]): Promise<void> {
  if (fs.stat(directory) === undefined) return;
  // A kill or a failure may have left unsynced the checkpoint that replaces them, or the last removal.
  fs.syncDirectory(directory);
  for (const path of paths) {
    await fs.removeInBackground(path);
    fs.syncDirectory(directory);
  }
}

function segmentName(segment: number): string {
  return String(segment).padStart(8, '0');
}

function listNames(fs: FileSystem, directory: string): string[] {
  try {
    return fs.list(directory);
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return [];
    throw error;
  }
}
