import { join } from 'node:path';
import type { FileSystem } from '@sediment-tsdb/fs';
import { type Labels, toLabelList } from '@sediment-tsdb/labels';
import type { SampleDetails, SampleSink } from '../read/read-context.js';
import { Buckets } from './buckets.js';
import { WINDOW_MS } from './plan-blocks.js';
import { PLAIN_RECORD_BYTES, writeExtendedRecord, writeRecord } from './sample-record.js';
import { SeriesRegistry } from './series-registry.js';

export interface MemoryLimits {
  /** Records that gather before they go to the file. */
  readonly heldBytes: number;
  /** Records that are sorted at once. */
  readonly batchBytes: number;
}

export const MEMORY_LIMITS: MemoryLimits = { heldBytes: 8 << 20, batchBytes: 64 << 20 };

/** The samples of an input, in any order, grouped by window of time. */
export class SampleSpool implements SampleSink {
  count = 0;
  readonly fs: FileSystem;
  /** Where its files and the blocks go. */
  readonly directory: string;
  readonly limits: MemoryLimits;
  readonly registry: SeriesRegistry = new SeriesRegistry();
  readonly windows: Buckets;
  private readonly addedLabels: Labels | undefined;

  constructor(fs: FileSystem, directory: string, limits: MemoryLimits, addedLabels?: Labels) {
    this.fs = fs;
    this.directory = directory;
    this.limits = limits;
    this.windows = new Buckets(fs, join(directory, 'by-time.tmp'), limits.heldBytes);
    this.addedLabels = addedLabels;
  }

  seriesId(labels: Labels): number {
    const all = this.addedLabels === undefined ? labels : { ...labels, ...this.addedLabels };
    return this.registry.intern(toLabelList(all));
  }

  add(series: number, timestamp: number, value: number, line: number): void {
    const writer = this.windows.writerFor(Math.floor(timestamp / WINDOW_MS), PLAIN_RECORD_BYTES);
    writeRecord(writer, series, timestamp, value, line);
    this.count++;
  }

  addDetailed(
    series: number,
    timestamp: number,
    value: number,
    line: number,
    details: SampleDetails,
  ): void {
    const window = Math.floor(timestamp / WINDOW_MS);
    writeExtendedRecord(
      (length) => this.windows.writerFor(window, length),
      series,
      timestamp,
      value,
      line,
      details,
    );
    this.count++;
  }
}
