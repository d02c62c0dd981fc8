import { type Task, TsdbError } from '@sediment-tsdb/bytes';
import type { Interval } from '@sediment-tsdb/chunkenc';
import type { FileSystem } from '@sediment-tsdb/fs';
import { selectPostings } from '@sediment-tsdb/index';
import type { LabelList, Matcher } from '@sediment-tsdb/labels';
import type { Metadata, SlotExemplar } from './annotations.js';
import type { AdmissionRules, Batch } from './batch.js';
import { BatchPool } from './batch-pool.js';
import { Committer } from './committer.js';
import type { HeadExport } from './frozen-head.js';
import { HeadFlush } from './head-flush.js';
import { HeadLog, type LogOptions } from './head-log.js';
import type { HeadState } from './head-state.js';
import { HeadView } from './head-view.js';
import { type ReplayOptions, replay } from './replay.js';
import type { SampleStore } from './sample-store.js';
import type { SeriesTable } from './series-table.js';

export interface HeadOptions extends ReplayOptions, LogOptions, AdmissionRules {
  /** New series are refused while the head holds this many. Replay is not limited. */
  readonly maxSeries: number;
}

export interface HeadStatus extends Interval {
  readonly series: number;
  readonly lateSamples: number;
  /** Samples before it are late. */
  readonly floor: number;
  /** A flush has begun on some samples and not finished, or the main log needs a checkpoint. */
  readonly hasUnfinishedFlush: boolean;
  /** The late log has samples that are in blocks, or that replay had to leave out. */
  readonly lateLogIsStale: boolean;
  /** chunks_head has late chunks, which Prometheus would serve even after they are deleted. */
  readonly holdsLateChunks: boolean;
  readonly syncFailure: TsdbError | undefined;
}

/** The parts of the head, each bound for its own blocks. */
export interface ExportedParts {
  readonly inOrder: HeadExport | undefined;
  readonly late: readonly HeadExport[];
}

interface Writing {
  readonly log: HeadLog;
  readonly committer: Committer;
  readonly batches: BatchPool;
}

const ALL_TIME: Interval = { minTime: -Infinity, maxTime: Infinity };

/** The recent samples of a data directory: in memory, and in the logs that rebuild that memory. */
export class Head {
  private readonly state: HeadState;
  private readonly writable: Writing | undefined;

  /** Replays the logs. Unless it is read-only, the caller holds the directory's lock. */
  static *open(fs: FileSystem, directory: string, options: HeadOptions): Task<Head> {
    const state = yield* replay(fs, directory, options);
    state.series.maxCount = options.maxSeries;
    if (options.readOnly) return new Head(state, undefined);
    try {
      const log = new HeadLog(fs, directory, options);
      const batches = new BatchPool(state, options);
      return new Head(state, { log, committer: new Committer(state, log), batches });
    } catch (error) {
      state.chunks.close();
      throw error;
    }
  }

  private constructor(state: HeadState, writable: Writing | undefined) {
    this.state = state;
    this.writable = writable;
  }

  get series(): SeriesTable {
    return this.state.series;
  }

  /** The time of the oldest in-order sample, or `Infinity`. */
  get minTime(): number {
    return Math.max(this.state.ordered.minTime, this.state.ordered.flushedBefore);
  }

  /** The time of the newest in-order sample there has been, or `-Infinity`. */
  get maxTime(): number {
    return this.state.ordered.maxTime;
  }

  get lateSamples(): number {
    return this.state.retiredLate.reduce(
      (sum, late) => sum + late.sampleCount,
      this.state.late.sampleCount,
    );
  }

  /** Deleted samples count until they are flushed. */
  get sampleCount(): number {
    return this.state.ordered.sampleCount + this.lateSamples;
  }

  status(): HeadStatus {
    const { series, ordered, chunks, retiredLate, mainLogIsStale, lateLogIsStale } = this.state;
    const stores = this.stores(ALL_TIME);
    return {
      series: series.count,
      lateSamples: this.lateSamples,
      minTime: Math.min(...stores.map((store) => store.minTime)),
      maxTime: Math.max(...stores.map((store) => store.maxTime)),
      floor: ordered.floor,
      hasUnfinishedFlush:
        mainLogIsStale || retiredLate.length > 0 || ordered.flushedBefore < ordered.floor,
      lateLogIsStale,
      holdsLateChunks: chunks.holdsLateChunks,
      syncFailure: this.writable?.log.syncFailure,
    };
  }

  /** An empty batch, to be given to `commit` or `rollback`. */
  begin(): Batch {
    return this.writing().batches.take();
  }

  /** Stores all of the batch, or throws and stores none. Either way the batch is spent. */
  commit(batch: Batch): void {
    try {
      if (!batch.isEmpty) this.writing().committer.commit(batch);
    } finally {
      this.rollback(batch);
    }
  }

  rollback(batch: Batch): void {
    this.writing().batches.giveBack(batch);
  }

  /** Resolves once all commits and deletions so far survive power loss. */
  sync(): Promise<void> {
    return this.writing().log.sync();
  }

  /** The matching series as they are now: a view of in-order samples, and views of late ones. */
  select(matchers: readonly Matcher[], range: Interval): HeadView[] {
    const stores = this.stores(range);
    const slots = stores.length > 0 ? this.match(matchers) : new Uint32Array(0);
    return stores.flatMap(
      (store) => this.view(store, overlapping(store, slots, range), range) ?? [],
    );
  }

  /** The label names and values of series that have samples, or nothing if some are deleted. */
  labelIndex(): { names(): string[]; values(name: string): string[] } | undefined {
    if (this.state.ordered.hasDeletions) return undefined;
    const { pairs, postings } = this.state.series;
    const stores = this.stores(ALL_TIME);
    const isUsed = (pair: number): boolean =>
      postings.ofPair(pair).some((slot) => stores.some((store) => store.overlaps(slot, ALL_TIME)));
    return {
      names: () =>
        [...pairs.allNames()].filter((name) => [...pairs.valuesOf(name).values()].some(isUsed)),
      values: (name) =>
        [...pairs.valuesOf(name)].flatMap(([value, pair]) => (isUsed(pair) ? [value] : [])),
    };
  }

  /** The exemplars of the matching series, in order of arrival. */
  exemplars(matchers: readonly Matcher[]): SlotExemplar[] {
    const slots = new Set(this.match(matchers));
    return this.state.annotations.exemplars.filter(({ slot }) => slots.has(slot));
  }

  metadataOf(slot: number): Metadata | undefined {
    return this.state.annotations.metadataOf(slot);
  }

  /** The metadata of the matching series that have any. */
  metadata(matchers: readonly Matcher[]): { labels: LabelList; metadata: Metadata }[] {
    return [...this.match(matchers)].flatMap((slot) => {
      const metadata = this.metadataOf(slot);
      return metadata === undefined ? [] : [{ labels: this.series.labels(slot), metadata }];
    });
  }

  /** Whether a deletion would have to reach late samples, which only blocks have tombstones for. */
  hasLateSamples(matchers: readonly Matcher[], range: Interval): boolean {
    const stores = this.stores(range).filter((store) => store !== this.state.ordered);
    if (stores.length === 0) return false;
    return this.match(matchers).some((slot) => stores.some((store) => store.overlaps(slot, range)));
  }

  /**
   * Deletes in-order samples and exemplars, and metadata if the range is all time. `sync` makes it
   * durable, unless the result is true: then exemplars or metadata went, and that takes a flush.
   */
  delete(matchers: readonly Matcher[], range: Interval): boolean {
    const slots = this.match(matchers);
    this.writing().committer.delete(slots, range);
    const needsFlush = this.state.annotations.delete(slots, range);
    if (needsFlush) this.state.mainLogIsStale = true;
    return needsFlush;
  }

  /** Starts moving late samples, and in-order ones before `boundary`, into blocks. One at a time. */
  beginFlush(boundary: number): HeadFlush {
    const { log, batches } = this.writing();
    return new HeadFlush(this.state, log, batches, boundary);
  }

  /** Copies what a flush has set aside, or everything. The copy lasts until the next flush ends. */
  *export(part: 'set aside' | 'all'): Task<ExportedParts> {
    const { ordered, retiredLate, allLate, chunks } = this.state;
    const slots = this.match([]);
    const maxTime = part === 'all' ? ordered.maxTime : ordered.floor - 1;
    const sources: [SampleStore, Interval][] = [
      [ordered, { minTime: ordered.flushedBefore, maxTime }],
      ...(part === 'all' ? allLate : retiredLate).map((late): [SampleStore, Interval] => [
        late,
        ALL_TIME,
      ]),
    ];
    const views: (HeadView | undefined)[] = [];
    try {
      for (const [store, range] of sources) {
        const kept = overlapping(store, slots, range);
        // No commit reaches what is set aside. Views of everything must be of one moment.
        if (part === 'set aside') yield;
        views.push(this.view(store, kept, range));
      }
      const exported: (HeadExport | undefined)[] = [];
      for (const view of views) exported.push(view && (yield* view.export()));
      chunks.finish();
      const [inOrder, ...late] = exported;
      return { inOrder, late: late.filter((copy) => copy !== undefined) };
    } finally {
      for (const view of views) view?.close();
    }
  }

  /** Syncs the logs. Everything is closed even if that fails. */
  close(): void {
    const { chunks } = this.state;
    try {
      this.writable?.log.close();
      if (this.writable !== undefined) chunks.finish();
    } finally {
      chunks.close();
    }
  }

  private writing(): Writing {
    if (this.writable === undefined) throw new TsdbError('READ_ONLY', 'the head is read-only');
    return this.writable;
  }

  private match(matchers: readonly Matcher[]): Uint32Array {
    return selectPostings(this.state.series.postings, matchers);
  }

  private stores(range: Interval): SampleStore[] {
    const stores: SampleStore[] = [this.state.ordered, ...this.state.allLate];
    return stores.filter(
      ({ minTime, maxTime }) =>
        minTime <= maxTime && minTime <= range.maxTime && maxTime >= range.minTime,
    );
  }

  private view(store: SampleStore, slots: Uint32Array, range: Interval): HeadView | undefined {
    return slots.length === 0 ? undefined : new HeadView(this.state, store, slots, range);
  }
}

/** The series that may have samples in the range. */
function overlapping(store: SampleStore, slots: Uint32Array, range: Interval): Uint32Array {
  const kept = new Uint32Array(range.minTime > range.maxTime ? 0 : slots.length);
  let count = 0;
  for (let i = 0; i < kept.length; i++)
    if (store.overlaps(slots[i], range)) kept[count++] = slots[i];
  return kept.subarray(0, count);
}
