import { ByteWriter, type Task, TsdbError } from '@sediment-tsdb/bytes';
import { type FileSystem, makeDirectories } from '@sediment-tsdb/fs';
import { type Compression, checkCompression, compressRecord } from './compression.js';
import { DEFAULT_SEGMENT_BYTES, writeFragments } from './fragment.js';
import { checkpointPath, listLog, segmentPath } from './log-directory.js';

/** Each write is synced, so this bounds how long one step holds the thread. */
const WRITE_BYTES = 4 * 1024 * 1024;

/**
 * Writes a checkpoint that stands in for the segments up to and including `through`, and for any
 * older checkpoint. It appears whole or not at all, and is durable when the task ends. Nothing is
 * removed. An `undefined` among `records` only lets the task pause.
 */
export function* writeCheckpoint(
  fs: FileSystem,
  directory: string,
  through: number,
  records: Iterable<Uint8Array | undefined>,
  compression: Compression,
): Task {
  checkCompression(compression);
  const { checkpoint = -1 } = listLog(fs, directory);
  if (!Number.isSafeInteger(through) || through <= checkpoint) {
    const reason = `a new checkpoint must reach segment ${checkpoint + 1} or later, not ${through}`;
    throw new TsdbError('INVALID_ARGUMENT', reason, { file: directory });
  }
  const finished = checkpointPath(directory, through);
  const unfinished = `${finished}.tmp`;
  try {
    fs.remove(unfinished);
    makeDirectories(fs, directory);
    fs.makeDirectory(unfinished);
    yield* writeSegments(fs, unfinished, records, compression);
    fs.syncDirectory(unfinished);
    fs.rename(unfinished, finished);
  } catch (error) {
    try {
      fs.remove(unfinished);
    } catch {
      // Readers ignore it, and `removeOldCheckpoints` will try again.
    }
    throw error;
  }
  fs.syncDirectory(directory);
}

function* writeSegments(
  fs: FileSystem,
  directory: string,
  records: Iterable<Uint8Array | undefined>,
  compression: Compression,
): Task {
  const frames = new ByteWriter();
  let segment = 0;
  let file = fs.create(segmentPath(directory, segment));
  const flush = (): void => {
    file.write(frames.written());
    file.sync();
    frames.length = 0;
  };
  try {
    for (const record of records) {
      if (record !== undefined) {
        if (frames.length >= WRITE_BYTES) flush();
        if (file.size >= DEFAULT_SEGMENT_BYTES - WRITE_BYTES) {
          file.close();
          file = fs.create(segmentPath(directory, ++segment));
        }
        writeFragments(frames, file.size, compressRecord(record, compression));
      }
      yield;
    }
    flush();
  } finally {
    file.close();
  }
}
