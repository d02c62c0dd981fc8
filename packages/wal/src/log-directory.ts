/**
 * The names in a log's directory.
 *
 *   00000012                   a segment
 *   checkpoint.00000011/       segments that stand in for all up to and including 11
 *   checkpoint.00000011.tmp/   a checkpoint that is not finished
 */
import { join } from 'node:path';
import { TsdbError } from '@sediment-tsdb/bytes';
import { type FileSystem, systemCode } from '@sediment-tsdb/fs';

const SEGMENT_NAME = /^\d+$/;
const CHECKPOINT_NAME = /^checkpoint\.(\d+)$/;
const UNFINISHED_CHECKPOINT_NAME = /^checkpoint\.\d+\.tmp$/;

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

/** Removes the segments up to and including `through`. A crash part way leaves no gap. */
export async function removeSegments(
  fs: FileSystem,
  directory: string,
  through: number,
): Promise<void> {
  const doomed = listLog(fs, directory).segments.filter((segment) => segment <= through);
  await removeInOrder(
    fs,
    directory,
    doomed.map((segment) => segmentPath(directory, segment)),
  );
}

/** Removes every checkpoint but the newest finished one. None may be in the making. */
export async function removeOldCheckpoints(fs: FileSystem, directory: string): Promise<void> {
  const { checkpointDirectory } = listLog(fs, directory);
  const doomed = listNames(fs, directory)
    .filter((name) => CHECKPOINT_NAME.test(name) || UNFINISHED_CHECKPOINT_NAME.test(name))
    .map((name) => join(directory, name))
    .filter((path) => path !== checkpointDirectory);
  await removeInOrder(fs, directory, doomed);
}

export function oldFormat(file: string): TsdbError {
  return new TsdbError(
    'UNSUPPORTED_FORMAT',
    'this is not a log segment of Prometheus 2.4 or later. If an earlier one wrote it, start Prometheus 2.4 on the directory once to convert it.',
    { file },
  );
}

async function removeInOrder(fs: FileSystem, directory: string, paths: string[]): Promise<void> {
  if (paths.length === 0) return;
  // A process that was killed may have left the name of the checkpoint that replaces them unsynced.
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
