import type { Task } from '@sediment-tsdb/bytes';
import type { BatchPool } from './batch-pool.js';
import { seriesRecords } from './committer.js';
import type { HeadLog } from './head-log.js';
import type { HeadState } from './head-state.js';

const SERIES_PER_STEP = 16_384;

/** What a checkpoint of the main log must hold. It is plain data, fit for a worker thread. */
export interface CheckpointPlan {
  /** The last segment that it replaces. */
  readonly through: number;
  /** The series to keep, in any order. */
  readonly refs: Float64Array;
  /** Samples before it are in blocks. */
  readonly minTime: number;
  /** All exemplars and metadata, which stand in for those in the log. */
  readonly annotations: readonly Uint8Array[];
}

/**
 * The head's side of one flush. Commits and queries go on between its steps, which come in the
 * order of the methods. A flush may be abandoned after any step: the next one does what is left.
 */
export class HeadFlush {
  /** The last segment of the late log that this flush makes needless, if there is such a log. */
  readonly lateThrough: number | undefined;
  /** Whether every sample that the main log has so far goes into blocks. */
  readonly takesAll: boolean;
  /** Whether the log had failed, and takes commits again once this flush ends. */
  readonly isRecovery: boolean;

  private readonly state: HeadState;
  private readonly log: HeadLog;
  private readonly batches: BatchPool;
  private readonly mainThrough: number;
  private readonly chunksThrough: number;
  private readonly annotationRecords: () => Iterable<Uint8Array>;

  /** Sets aside the late samples, and the in-order ones before `boundary`. */
  constructor(state: HeadState, log: HeadLog, batches: BatchPool, boundary: number) {
    const { ordered } = state;
    this.state = state;
    this.log = log;
    this.batches = batches;
    this.isRecovery = log.syncFailure !== undefined;
    // Cutting syncs both logs, so blocks never hold part of a commit whose rest could be lost.
    this.mainThrough = log.cutMain();
    this.lateThrough = log.cutLate();
    this.chunksThrough = state.chunks.finish();
    this.annotationRecords = state.annotations.capture();

    // Late blocks merge with the others only if they end by the floor.
    const end = Math.max(...[ordered, ...state.allLate].map(({ maxTime }) => maxTime)) + 1;
    ordered.floor = Math.max(ordered.floor, this.isRecovery ? end : Math.min(boundary, end));
    this.takesAll = ordered.floor >= ordered.maxTime + 1;
    state.retireLate();
  }

  /** Hides what was set aside. Call it in the same turn as the new blocks become visible. */
  hideFlushed(): void {
    const { state } = this;
    state.detachViews();
    if (state.ordered.minTime < state.ordered.floor) state.mainLogIsStale = true;
    if (state.retiredLate.length > 0) state.lateLogIsStale = true;
    state.ordered.flushedBefore = state.ordered.floor;
    state.retiredLate = [];
  }

  async truncateLateLog(): Promise<void> {
    if (this.lateThrough !== undefined) await this.log.truncateLate(this.lateThrough);
    this.state.lateLogIsStale = false;
  }

  /** Frees the memory of flushed samples, and of the series that this leaves idle. */
  *collect(): Task {
    const { series, ordered, annotations, aliases } = this.state;
    this.state.mainLogIsStale = true;
    yield* ordered.trim();
    yield* series.collect(
      () => {
        const pending = this.batches.pendingSlots();
        const { late } = this.state;
        return (slot) =>
          ordered.oldest(slot) === Infinity &&
          !late.holds(slot) &&
          !annotations.pins(slot) &&
          !pending.has(slot);
      },
      (slot) => {
        ordered.clear(slot);
        annotations.forget(slot);
        aliases.delete(slot);
      },
    );
  }

  async truncateChunks(): Promise<void> {
    await this.state.chunks.truncate(this.chunksThrough, this.state.ordered.flushedBefore);
  }

  *planCheckpoint(): Task<CheckpointPlan> {
    const { series, aliases, ordered } = this.state;
    const annotations: Uint8Array[] = [];
    for (const record of this.annotationRecords()) {
      annotations.push(record);
      yield;
    }
    const earlier = [...aliases.values()].flat();
    // Series that come meanwhile are named after the cut.
    const { slotLimit } = series;
    const refs = new Float64Array(earlier.length + slotLimit);
    refs.set(earlier);
    for (let slot = 0; slot < slotLimit; slot++) {
      refs[earlier.length + slot] = series.logRef(slot);
      if (slot % SERIES_PER_STEP === 0) yield;
    }
    return {
      through: this.mainThrough,
      refs,
      minTime: ordered.flushedBefore,
      annotations,
    };
  }

  /** Names every series from memory. If the flush `takesAll`, a checkpoint needs nothing else. */
  seriesRecords(): Iterable<Uint8Array> {
    const { series } = this.state;
    const slots = Array.from({ length: series.slotLimit }, (_, slot) => slot);
    return seriesRecords(
      series,
      slots.filter((slot) => series.logRef(slot) !== 0),
    );
  }

  /** Call it once the checkpoint is in place. Restarting a failed log syncs its folder. */
  end(): void {
    if (this.isRecovery) this.log.recover();
    this.state.mainLogIsStale = false;
  }
}
