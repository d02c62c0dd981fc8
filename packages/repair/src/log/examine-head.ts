import { join } from 'node:path';
import type { Task } from '@sediment-tsdb/bytes';
import type { FileSystem } from '@sediment-tsdb/fs';
import { CHUNKS_HEAD, LATE_LOG, MAIN_LOG } from '@sediment-tsdb/head';
import { addFindings, count, type Findings, noFindings, unlessUnreadable } from '../findings.js';
import { readHeadChunks } from './head-chunks.js';
import { LogFiles } from './log-files.js';
import { type BlockBounds, LogSurvey } from './log-survey.js';
import { SeriesBook } from './series-book.js';

/** All that is known of the logs and chunks_head once every byte of them has been read. */
export interface HeadState {
  readonly floor: number;
  /** Chunks that end before this were flushed into a block that is still there. */
  readonly flushedBefore: number;
  readonly book: SeriesBook;
  readonly main: LogSurvey;
  readonly late: LogSurvey;
  readonly chunksDirectory: string;
  /** Whether chunks_head has anything that the next open would stumble over. */
  readonly areChunksAmiss: boolean;
  readonly hasUnknownChunks: boolean;
}

/** Gives nothing if a log cannot be read at all. The logs stay open, and are added to `opened`. */
export function examineHead(
  fs: FileSystem,
  directory: string,
  bounds: BlockBounds,
  findings: Findings,
  opened: LogFiles[],
): Task<HeadState | undefined> {
  function* examine(): Task<HeadState> {
    // In this order, a running writer has named every series that the late log mentions.
    for (const name of [LATE_LOG, MAIN_LOG]) opened.push(LogFiles.open(fs, join(directory, name)));
    const [lateFiles, mainFiles] = opened.slice(-2);
    const book = new SeriesBook();
    const main = new LogSurvey(mainFiles, book, findings, bounds);
    yield* main.run();
    const late = new LogSurvey(lateFiles, book, findings);
    yield* late.run();

    const chunksDirectory = join(directory, CHUNKS_HEAD);
    const own = noFindings();
    const check = checkChunks(fs, chunksDirectory, book, bounds.floor, main.start, own);
    yield* unlessUnreadable(check, chunksDirectory, own);
    addFindings(findings, own);
    return {
      ...{ floor: bounds.floor, book, main, late, chunksDirectory },
      flushedBefore: Math.max(bounds.floor, Math.min(bounds.guessedFloor, main.start)),
      areChunksAmiss: own.damage.length + own.notes.length > 0,
      hasUnknownChunks: own.unchecked.length > 0,
    };
  }
  return unlessUnreadable(examine(), directory, findings);
}

function* checkChunks(
  fs: FileSystem,
  directory: string,
  book: SeriesBook,
  floor: number,
  logStart: number,
  findings: Findings,
): Task {
  const ends = new Map<number, number>();
  let ahead = 0;
  yield* readHeadChunks(fs, directory, findings, (chunk) => {
    const { seriesRef, minTime, maxTime, file, offset } = chunk;
    if (chunk.isLate || maxTime < floor) return;
    if (minTime <= (ends.get(seriesRef) ?? -Infinity)) {
      const message = `the chunk of ref ${seriesRef} from ${minTime} is out of sequence`;
      findings.damage.push({ file, offset, message });
    }
    ends.set(seriesRef, maxTime);
    const series = book.numberOf(seriesRef);
    if (series === undefined || maxTime < logStart || book.wasEvicted(series)) return;
    if (maxTime > book.newest(series)) ahead++;
  });
  if (ahead === 0) return;
  // A running writer is always ahead of what was read, and so can be one that lost power.
  const message = `the log ends before the samples of ${count(ahead, 'chunk')} do`;
  findings.notes.push({ file: directory, message });
}
