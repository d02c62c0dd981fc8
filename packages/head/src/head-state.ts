import { grow } from '@sediment-tsdb/bytes';
import type { FloatEncoding } from '@sediment-tsdb/chunkenc';
import { Annotations } from './annotations.js';
import type { ChunkStore } from './chunk-store.js';
import type { HeadView, ViewContext } from './head-view.js';
import { LateSamples } from './late-samples.js';
import { OrderedSamples } from './ordered-samples.js';
import { SeriesTable } from './series-table.js';

export interface StateOptions {
  /** The end of the newest in-order block. The log's samples before it are in blocks already. */
  readonly floor: number;
  /** Chunks are cut at multiples of this. */
  readonly blockDuration: number;
  readonly floatEncoding: FloatEncoding;
  readonly maxExemplars: number;
}

/** What the head holds in memory. Commits and replay fill it in the same way. */
export class HeadState implements ViewContext {
  readonly series: SeriesTable;
  readonly chunks: ChunkStore;
  readonly ordered: OrderedSamples;
  readonly annotations: Annotations;
  readonly attached: Set<HeadView> = new Set();
  /** Takes late samples. */
  late: LateSamples;
  /** Earlier late samples, which a flush has begun on and not finished. */
  retiredLate: LateSamples[] = [];
  /** Earlier log refs of series that the log names more than once, by slot. */
  readonly aliases: Map<number, number[]> = new Map();
  /**
   * The main log has samples that blocks hold too, or something that was deleted. It needs a
   * checkpoint before compaction may drop a block, or replay would bring them back.
   */
  mainLogIsStale = false;
  /** The late log has samples that are no longer in memory. It must go before any are deleted. */
  lateLogIsStale = false;
  /** For each series, where a batch may find its latest sample of it. Batches verify it. */
  pendingIndexes: Uint32Array = new Uint32Array(0);
  /** The id of the batch that last admitted or committed a sample. */
  lastWriter = 0;

  private readonly floatEncoding: FloatEncoding;

  constructor(chunks: ChunkStore, options: StateOptions) {
    this.series = new SeriesTable((slotCount) => {
      this.ordered.reserve(slotCount);
      this.pendingIndexes = grow(this.pendingIndexes, slotCount);
    });
    this.chunks = chunks;
    this.floatEncoding = options.floatEncoding;
    this.ordered = new OrderedSamples(this.series, chunks, options.floor, options);
    this.late = new LateSamples(this.series, chunks, options.floatEncoding);
    this.annotations = new Annotations(this.series, options.maxExemplars);
  }

  get allLate(): LateSamples[] {
    return [...this.retiredLate, this.late];
  }

  /** Keeps buffers bounded. Only the writing of chunks_head can fail, and nothing is lost then. */
  makeRoom(): void {
    if (this.late.isBufferFull) {
      this.detachViews();
      this.late.spill();
    }
    this.chunks.drain();
  }

  retireLate(): void {
    if (this.late.sampleCount === 0) return;
    this.retiredLate.push(this.late);
    this.late = new LateSamples(this.series, this.chunks, this.floatEncoding);
  }

  detachViews(): void {
    for (const view of this.attached) view.detach();
  }
}
