import { basename } from 'node:path';
import type { Task } from '@sediment-tsdb/bytes';
import { overlapsAny } from '@sediment-tsdb/chunkenc';
import { type SampleBatch, segmentPath, writeCheckpoint } from '@sediment-tsdb/wal';
import { count, type Loss } from '../findings.js';
import type { Mend, Workspace } from '../workspace.js';
import type { HeadState } from './examine-head.js';
import { readLogFile } from './log-entries.js';
import type { LogFiles } from './log-files.js';
import { createEmptySegment, orphanLosses } from './mend-log.js';
import { type BlockingOptions, SampleBlocks } from './sample-blocks.js';
import { SeriesBook } from './series-book.js';

const BYTES_PER_STEP = 64 * 1024;

/** Writes all that replay would take from both logs into blocks, and then empties the logs. */
export function planLogToBlocks(head: HeadState, options: BlockingOptions): Mend {
  const { main, late } = head;
  const file = main.log.directory;
  const losses: Loss[] = [main, late].flatMap((log) => [...log.losses, ...orphanLosses(log)]);
  if (main.exemplars + main.metadata > 0) {
    const what = `${count(main.exemplars, 'exemplar')} and ${count(main.metadata, 'description')}`;
    losses.push({ file, message: `${what} of metrics, which blocks cannot hold` });
  }
  const what = count(main.samples + late.samples, 'logged sample');
  return {
    actions: [{ file, message: `turn ${what} into blocks, and set the logs aside` }],
    losses,
    *apply(workspace) {
      yield* workspace.withScratch(workspace.directory, function* (scratch) {
        const blocks = new SampleBlocks(workspace, scratch, options);
        try {
          yield* new Conversion(head, blocks).run();
          yield* blocks.publish(JSON.stringify([main.log.listing.segments, main.log.totalBytes]));
        } finally {
          blocks.close();
        }
      });
      yield* emptyLateLog(workspace, late.log);
      yield* emptyMainLog(workspace, main.log);
    },
  };
}

/** A second reading of the logs, which knows from the first what is deleted further on. */
class Conversion {
  private readonly head: HeadState;
  private readonly blocks: SampleBlocks;
  private readonly book = new SeriesBook();

  constructor(head: HeadState, blocks: SampleBlocks) {
    this.head = head;
    this.blocks = blocks;
  }

  *run(): Task {
    yield* this.read(this.head.main.log, true);
    yield* this.read(this.head.late.log, false);
  }

  private *read(log: LogFiles, isMain: boolean): Task {
    const { book, blocks } = this;
    const [stage, total] = [`convert ${basename(log.directory)}`, log.totalBytes];
    let [before, reported] = [0, 0];
    for (const file of log.files) {
      for (const entry of readLogFile(file)) {
        if (entry.kind === 'samples') {
          this.addSamples(entry.batch, isMain);
        } else if (isMain && entry.kind === 'series') {
          for (const series of entry.series) if (book.name(series)) blocks.addSeries(series.labels);
        } else if (isMain && entry.kind === 'tombstones') {
          for (const tombstone of entry.items) {
            const series = book.numberOf(tombstone.ref);
            if (series !== undefined) book.delete(series, tombstone);
          }
        }
        if (blocks.isFull) yield* blocks.spill();
        if (before + entry.end - reported < BYTES_PER_STEP) continue;
        reported = before + entry.end;
        yield { stage, done: reported, total };
      }
      before += file.file.size;
    }
  }

  private addSamples({ refs, samples }: SampleBatch, isMain: boolean): void {
    const { book, blocks } = this;
    const { book: whole, floor } = this.head;
    for (let i = 0; i < samples.length; i++) {
      const time = samples.timestamps[i];
      const series = book.numberOf(refs[i]);
      if (series === undefined) continue;
      if (isMain) {
        if (time < floor || !book.take(series, time) || book.isEvictedLater(series, whole))
          continue;
        if (overlapsAny(whole.deletionsOf(series), time, time)) continue;
      }
      blocks.addSample(series, samples, i);
    }
  }
}

function* emptyLateLog(workspace: Workspace, { directory, listing }: LogFiles): Task {
  for (const segment of listing.segments)
    yield* workspace.setAside(segmentPath(directory, segment));
}

/** An empty checkpoint ends the log in one step. A part of it could lack a tombstone. */
function* emptyMainLog(workspace: Workspace, { directory, listing }: LogFiles): Task {
  const { checkpoint = -1, checkpointDirectory, segments } = listing;
  const through = Math.max(checkpoint + 1, ...segments.slice(-1));
  const old = segments.map((segment) => segmentPath(directory, segment));
  if (checkpointDirectory !== undefined) old.push(checkpointDirectory);
  for (const path of old) yield* workspace.preserve(path);
  // Prometheus numbers its next segment by those that it finds, whatever the checkpoint says.
  if (!segments.includes(through)) createEmptySegment(workspace, segmentPath(directory, through));
  createEmptySegment(workspace, segmentPath(directory, through + 1));
  yield* writeCheckpoint(workspace.fs, directory, through, [], 'none');
  for (const path of old) yield* workspace.setAside(path);
}
