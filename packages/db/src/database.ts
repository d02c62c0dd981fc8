import { resolve } from 'node:path';
import { type TaskOptions, TsdbError } from '@sediment-tsdb/bytes';
import type { FileLock, FileSystem } from '@sediment-tsdb/fs';
import type { Appender, Row } from './appender.js';
import { checkPath, checkTaskOptions, invalid, oneOf } from './arguments.js';
import type { Extension } from './extension.js';
import { type CommitTarget, HeadAppender } from './head-appender.js';
import type { CompactOptions, CompactResult, Maintenance } from './maintenance/maintenance.js';
import {
  type LabelOptions,
  type LatestSample,
  type MetricMetadata,
  Reader,
  type SelectOptions,
  type SeriesExemplars,
} from './query/reader.js';
import { parseSelectors, type Selector } from './query/selectors.js';
import type { Series } from './query/series.js';
import { collectStats, type Stats } from './stats.js';
import type { Store } from './store.js';
import type { Precision, Time, TimeRange } from './time-scale.js';

/** What `open` hands to a database. */
export interface DatabaseParts {
  readonly store: Store;
  /** Where snapshots go. */
  readonly snapshotFs: FileSystem;
  readonly extensions: readonly Extension[];
  /** Absent if it is read-only. */
  readonly writing?: { readonly lock: FileLock; readonly maintenance: Maintenance };
}

/**
 * An open database. Appends and reads are synchronous. Whatever returns a promise leaves the event
 * loop free, and runs after the ones that were called before it.
 *
 * A query sees the commits made before it was called and none after, whatever is compacted or
 * deleted meanwhile. Its results come in label order and can be read once. Leaving the loop
 * releases what it holds.
 */
export class Database<T extends Time = number> {
  readonly #parts: DatabaseParts;
  readonly #reader: Reader;
  readonly #target: CommitTarget;
  #closing: Promise<void> | undefined;

  /** Use `open`. */
  constructor(parts: DatabaseParts) {
    this.#parts = parts;
    this.#reader = new Reader(parts.store);
    this.#target = {
      checkWritable: () => void this.#writable(),
      commit: (batch) => this.#writable().commit(batch),
    };
  }

  /** The unit of timestamps in calls and results. */
  get precision(): Precision {
    return this.#parts.store.settings.scale.precision;
  }

  /** Commits all of the rows, or throws and commits none. */
  insert(rows: Row<T> | Iterable<Row<T>>): void {
    const isList = typeof rows === 'object' && rows !== null && Symbol.iterator in rows;
    new HeadAppender(this.#parts.store, this.#target).insert(isList ? rows : [rows]);
  }

  /** The fast way to write. */
  appender(): Appender<T> {
    this.#writable();
    return new HeadAppender(this.#parts.store, this.#target);
  }

  /** The matching series that have samples in the range. */
  select(selector: Selector = '{}', options: SelectOptions<T> = {}): IterableIterator<Series<T>> {
    return this.#readable().select(selector, options) as IterableIterator<Series<T>>;
  }

  /** The last sample in the range of each matching series. A series that ends stale is left out. */
  latest(selector: Selector = '{}', range: TimeRange<T> = {}): IterableIterator<LatestSample<T>> {
    return this.#readable().latest(selector, range) as IterableIterator<LatestSample<T>>;
  }

  /**
   * The labels of the matching series. Like `labelNames` and `labelValues` it reads no chunk, so a
   * series counts if one of its chunks spans part of the range that is not deleted.
   */
  series(
    selector: Selector = '{}',
    range: TimeRange<T> = {},
  ): IterableIterator<Record<string, string>> {
    return this.#readable().series(selector, range);
  }

  labelNames(options: LabelOptions<T> = {}): string[] {
    return this.#readable().labels(undefined, options);
  }

  labelValues(name: string, options: LabelOptions<T> = {}): string[] {
    if (typeof name !== 'string' || name === '') throw invalid('the label name', name, 'text');
    return this.#readable().labels(name, options);
  }

  /** The matching series that have exemplars in the range. */
  exemplars(selector: Selector = '{}', range: TimeRange<T> = {}): SeriesExemplars<T>[] {
    return this.#readable().exemplars(selector, range) as SeriesExemplars<T>[];
  }

  /** Each distinct description of the matching series' metrics, by name. */
  metadata(selector: Selector = '{}'): MetricMetadata[] {
    return this.#readable().metadata(selector);
  }

  stats(): Stats {
    this.#readable();
    const { store, writing, extensions } = this.#parts;
    const stats = collectStats(store, writing?.maintenance.shop);
    return Object.assign(stats, ...extensions.map((extension) => extension.stats?.()));
  }

  /** Durably hides the matching samples in the range. Samples written afterwards are not hidden. */
  async delete(selector: Selector, options: TimeRange<T> & TaskOptions = {}): Promise<void> {
    const maintenance = this.#writable(options, ['minTime', 'maxTime']);
    const range = this.#parts.store.settings.scale.toStoredRange(options);
    if (range.minTime > range.maxTime + 1)
      throw invalid('minTime', options.minTime, 'at most maxTime');
    await maintenance.delete(parseSelectors(selector), range, options);
  }

  /** Removes from the disk, now, all that was deleted or that a retention rule hides. */
  async purge(options: TaskOptions = {}): Promise<void> {
    await this.#writable(options).purge(options);
  }

  /** Resolves once all commits so far survive power loss. */
  async sync(): Promise<void> {
    await this.#writable().syncer.sync();
  }

  /** Moves the whole head into blocks, now. */
  async flush(options: TaskOptions = {}): Promise<void> {
    await this.#writable(options).flush(options);
  }

  /** Does everything that is due, now: retention, flushing and merging. */
  async compact(options: CompactOptions = {}): Promise<CompactResult> {
    const maintenance = this.#writable(options, ['all']);
    oneOf('all', options.all ?? false, [true, false]);
    return await maintenance.compact(options);
  }

  /** Makes a new or empty folder a data directory with every commit so far, while writes go on. */
  async snapshot(directory: string, options: TaskOptions = {}): Promise<void> {
    await this.#writable(options).snapshot(
      this.#parts.snapshotFs,
      resolve(checkPath(directory)),
      options,
    );
  }

  /**
   * Finishes the work in hand, syncs, and lets go of the directory, even if it rejects. `signal`
   * cuts the background work short. Closing twice is no error.
   */
  close(options: TaskOptions = {}): Promise<void> {
    this.#closing ??= this.#close(options);
    return this.#closing;
  }

  async #close(options: TaskOptions): Promise<void> {
    const { store, writing, extensions } = this.#parts;
    let checked: TaskOptions = {};
    const steps = [
      () => this.#reader.close(),
      () => {
        checkTaskOptions(options);
        checked = options;
      },
      () => writing?.maintenance.close(checked),
      ...extensions.map((extension) => () => extension.close?.()),
      () => store.head.close(),
      () => store.blocks.close(),
      () => writing?.lock.release(),
    ];
    const failures: unknown[] = [];
    for (const step of steps) {
      try {
        await step();
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
  }

  #readable(): Reader {
    if (this.#closing !== undefined)
      throw new TsdbError('CLOSED', 'the database is closed. Open it again.');
    return this.#reader;
  }

  #writable(options?: TaskOptions, moreKeys: readonly string[] = []): Maintenance {
    this.#readable();
    if (options !== undefined) checkTaskOptions(options, moreKeys);
    if (this.#parts.writing !== undefined) return this.#parts.writing.maintenance;
    throw new TsdbError(
      'READ_ONLY',
      'the database is read-only. Open it without readOnly to write.',
    );
  }
}
