import type { SeriesReader } from '@sediment-tsdb/block';
import { finishTask, type Task } from '@sediment-tsdb/bytes';
import type { Chunk, Interval, TimedChunk } from '@sediment-tsdb/chunkenc';
import type { SeriesEntry } from '@sediment-tsdb/index';
import type { ChunkStore } from './chunk-store.js';
import type { HeadExport } from './frozen-head.js';
import { Freezer, FrozenSeries } from './frozen-series.js';
import { sortByKeys } from './label-order.js';
import type { ChunkSink, SampleStore } from './sample-store.js';
import type { SeriesTable } from './series-table.js';

const SERIES_PER_STEP = 512;

/** What all views of one head share. */
export interface ViewContext {
  readonly series: SeriesTable;
  readonly chunks: ChunkStore;
  /** The views that still read the head in place. */
  readonly attached: Set<HeadView>;
}

/**
 * Some series of the head as they were when the view was made. Ids count from 0, and the refs
 * from `readSeries` are valid until the next call or pause.
 *
 * Commits only add, so the view reads the head in place and leaves out what is past each series'
 * mark. Before the head removes or moves anything it calls `detach`, and the view makes itself a
 * copy. Thus no commit, flush or deletion ever waits for a query.
 */
export class HeadView implements Omit<SeriesReader, 'select'> {
  private readonly context: ViewContext;
  private readonly store: SampleStore;
  private readonly range: Interval;
  private readonly slots: Uint32Array;
  private readonly marks: Float64Array;
  private openChunks: Chunk[] = [];
  private freezing: Task | undefined;
  private frozen: { reader: FrozenSeries; exported: HeadExport } | undefined;

  /** Takes `slots` over. */
  constructor(context: ViewContext, store: SampleStore, slots: Uint32Array, range: Interval) {
    this.context = context;
    this.store = store;
    this.range = range;
    this.slots = slots;
    this.marks = new Float64Array(slots.length);
    for (let id = 0; id < slots.length; id++) this.marks[id] = store.mark(slots[id]);
    context.attached.add(this);
  }

  /** The ids in label order. It must be called before any pause. */
  sortedIds(): Uint32Array {
    const { slots } = this;
    const ids = slots.map((_, id) => id);
    if (ids.length < 2) return ids;
    const { labelSets } = this.context.series;
    const lists = {
      data: labelSets.data,
      start: (id: number): number => labelSets.start(slots[id]),
      length: (id: number): number => labelSets.length(slots[id]),
    };
    sortByKeys(ids, lists, this.context.series.rankPairs(slots));
    return ids;
  }

  readSeries(id: number, entry: SeriesEntry): void {
    if (this.frozen !== undefined) {
      this.frozen.reader.readSeries(id, entry);
      return;
    }
    entry.clear();
    const { labelSets } = this.context.series;
    const start = labelSets.start(this.slots[id]);
    for (let at = start; at < start + labelSets.length(this.slots[id]); at++) {
      entry.addSymbol(2 * labelSets.data[at]);
      entry.addSymbol(2 * labelSets.data[at] + 1);
    }
    this.openChunks = [];
    this.store.listChunks(this.slots[id], this.marks[id], {
      sealed: (minTime, maxTime, ref) => entry.addChunk(minTime, maxTime, ref),
      open: (chunk) => entry.addChunk(chunk.minTime, chunk.maxTime, -this.openChunks.push(chunk)),
    });
  }

  symbol(ref: number): string {
    if (this.frozen !== undefined) return this.frozen.reader.symbol(ref);
    const { pairs } = this.context.series;
    return ref & 1 ? pairs.value(ref >>> 1) : pairs.name(ref >>> 1);
  }

  readChunk(ref: number): Chunk {
    if (this.frozen !== undefined) return this.frozen.reader.readChunk(ref);
    return ref < 0 ? this.openChunks[-1 - ref] : this.context.chunks.read(ref);
  }

  deletions(id: number): readonly Interval[] {
    return (
      this.frozen?.reader.deletions(id) ?? this.store.deletions(this.slots[id], this.marks[id])
    );
  }

  /** Copies the view for the compactor. The view is of no further use, except to be closed. */
  *export(): Task<HeadExport> {
    this.freezing ??= this.freeze();
    // `detach` may finish the copy during a pause.
    while (this.frozen === undefined) {
      this.freezing.next();
      yield;
    }
    return this.frozen.exported;
  }

  detach(): void {
    this.freezing ??= this.freeze();
    finishTask(this.freezing);
  }

  close(): void {
    this.context.attached.delete(this);
    this.frozen?.reader.close();
    this.frozen = undefined;
  }

  private *freeze(): Task {
    const { series, chunks, attached } = this.context;
    const size = { series: this.slots.length, labels: 0, chunks: 0, openBytes: 0 };
    for (let id = 0; id < this.slots.length; id++) {
      size.labels += series.labelSets.length(this.slots[id]);
      this.store.measure?.(this.slots[id], size);
      if ((id + 1) % SERIES_PER_STEP === 0) yield;
    }
    const freezer = new Freezer(series.pairs, size);
    const { minTime: from, maxTime: to } = this.range;
    const inRange: ChunkSink = {
      sealed: (minTime, maxTime, ref) => {
        if (minTime <= to && maxTime >= from) freezer.sealed(minTime, maxTime, ref);
      },
      open: (chunk: TimedChunk) => {
        if (chunk.minTime <= to && chunk.maxTime >= from) freezer.open(chunk);
      },
    };
    for (let id = 0; id < this.slots.length; id++) {
      freezer.addSeries(series.labelSets, this.slots[id], this.deletions(id));
      this.store.listChunks(this.slots[id], this.marks[id], inRange);
      if ((id + 1) % SERIES_PER_STEP === 0) yield;
    }
    const data = freezer.finish();
    const files = chunks.hold();
    this.frozen = {
      reader: new FrozenSeries(data, files),
      exported: { data, range: this.range, paths: files.paths() },
    };
    attached.delete(this);
  }
}
