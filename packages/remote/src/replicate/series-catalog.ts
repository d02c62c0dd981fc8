import { locate, runTask, type Task } from '@sediment-tsdb/bytes';
import type { FileSystem } from '@sediment-tsdb/fs';
import type { LabelList } from '@sediment-tsdb/labels';
import { decodeSeries, type LogPosition, listLog, RecordType } from '@sediment-tsdb/wal';
import { LOG_START, LogRange, logEnd } from './log-range.js';

/**
 * The labels behind the refs of both logs, for all receivers. It has its own place in the main log,
 * because a late sample's series may be named anywhere in that, and reads only when asked.
 */
export class SeriesCatalog {
  private readonly fs: FileSystem;
  private readonly directory: string;
  private readonly closing = new AbortController();
  private series = new Map<number, LabelList>();
  /** What is left to read: the checkpoint unless that is done, and the log. */
  private sources: { readonly directory: string; position: LogPosition }[] = [];
  private queue: Promise<unknown> = Promise.resolve();

  constructor(fs: FileSystem, directory: string) {
    this.fs = fs;
    this.directory = directory;
    this.forget();
  }

  /** The labels of those refs that the log names. */
  resolve(refs: Iterable<number>): Promise<Map<number, LabelList>> {
    return this.inTurn(async () => {
      const found = new Map<number, LabelList>();
      let isFresh = false;
      for (const ref of refs) {
        if (!isFresh && !this.series.has(ref)) {
          await runTask(this.read(), { signal: this.closing.signal });
          isFresh = true;
        }
        const labels = this.series.get(ref);
        if (labels !== undefined) found.set(ref, labels);
      }
      return found;
    });
  }

  /** Starts over from the newest checkpoint, which leaves out the series that have ended. */
  restart(): Promise<void> {
    return this.inTurn(async () => this.forget());
  }

  /** Cuts short any reading, so that nobody waits for it. */
  close(): void {
    this.closing.abort();
  }

  private forget(): void {
    const { directory } = this;
    const { checkpoint = -1, checkpointDirectory, segments } = listLog(this.fs, directory);
    const segment = segments.find((number) => number > checkpoint) ?? checkpoint + 1;
    this.series = new Map();
    this.sources = [{ directory, position: { segment, offset: 0 } }];
    if (checkpointDirectory !== undefined) {
      this.sources.unshift({ directory: checkpointDirectory, position: LOG_START });
    }
  }

  private *read(): Task {
    const { fs, series } = this;
    for (const source of this.sources) {
      const { directory, position } = source;
      const range = new LogRange(fs, directory, position, logEnd(fs, directory));
      try {
        for (let record = range.next(); record !== undefined; record = range.next()) {
          try {
            if (record.type === RecordType.series) {
              decodeSeries(record.bytes, (ref, labels) => void series.set(ref, labels));
            }
          } catch (error) {
            throw locate(error, record.file, record.offset);
          }
          yield;
        }
      } finally {
        source.position = range.position;
        range.close();
      }
    }
    this.sources = this.sources.slice(-1);
  }

  private inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.queue.then(work);
    this.queue = result.catch(() => undefined);
    return result;
  }
}
