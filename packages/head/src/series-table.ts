import { grow, type Task, TsdbError } from '@sediment-tsdb/bytes';
import { formatLabels, type LabelList, type Labels, toLabelList } from '@sediment-tsdb/labels';
import { HeadPostings } from './head-postings.js';
import { LabelPairs, NO_PAIR } from './label-pairs.js';
import { Lists } from './lists.js';
import { NO_SLOT, SlotIndex } from './slot-index.js';

const HANDLE = 0;
const LOG_REF = 1;
const STRIDE = 2;

/** A handle is a stamp above a slot. The stamp tells a reused slot, or another head's, apart. */
const SLOT_LIMIT = 2 ** 26;
const STAMP_LIMIT = 2 ** 27;

const SERIES_PER_STEP = 2048;

/**
 * The series in the head. Each has three numbers:
 *
 * - its slot, which indexes every per-series column and is reused once the series is gone;
 * - its handle, which users keep to skip the look-up by labels;
 * - its log ref, which names it in the log and chunks_head, and is 0 until it has been logged.
 */
export class SeriesTable {
  readonly pairs: LabelPairs = new LabelPairs();
  readonly postings: HeadPostings = new HeadPostings(this.pairs);
  /** The pairs of each slot, in the order of their names. */
  readonly labelSets: Lists = new Lists();
  count = 0;
  /** One more than the greatest slot ever used. */
  slotLimit = 0;
  /** The greatest log ref in any file, so that none is given out twice. */
  lastRef = 0;
  /** New series are refused from this count on. */
  maxCount: number = SLOT_LIMIT;

  private readonly index = new SlotIndex((slot) => this.isWanted(slot));
  private readonly freeSlots: number[] = [];
  private readonly onGrowth: (slotLimit: number) => void;
  private numbers: Float64Array = new Float64Array(0);
  private ranks: Uint32Array = new Uint32Array(0);
  private stamp = Math.floor(Math.random() * STAMP_LIMIT);
  /** The pairs of the label set being looked up, in any order. */
  private wanted: Uint32Array = new Uint32Array(32);
  private wantedCount = 0;

  /** `onGrowth` lets the owners of other columns make room before a new slot is used. */
  constructor(onGrowth: (slotLimit: number) => void) {
    this.onGrowth = onGrowth;
  }

  handle(slot: number): number {
    return this.numbers[slot * STRIDE + HANDLE];
  }

  logRef(slot: number): number {
    return this.numbers[slot * STRIDE + LOG_REF];
  }

  setLogRef(slot: number, ref: number): void {
    this.numbers[slot * STRIDE + LOG_REF] = ref;
  }

  /** Notes a ref that some file has. */
  reserveRef(ref: number): void {
    if (ref > this.lastRef) this.lastRef = ref;
  }

  isLive(slot: number): boolean {
    return !Number.isNaN(this.handle(slot));
  }

  labels(slot: number): LabelList {
    const list: string[] = [];
    const start = this.labelSets.start(slot);
    for (let at = start; at < start + this.labelSets.length(slot); at++) {
      const pair = this.labelSets.data[at];
      list.push(this.pairs.name(pair), this.pairs.value(pair));
    }
    return list;
  }

  /** The slot that a handle names, or nothing if it is stale. */
  slotOf(handle: number | undefined): number | undefined {
    const slot = typeof handle === 'number' ? handle & (SLOT_LIMIT - 1) : SLOT_LIMIT;
    return slot < this.slotLimit && this.handle(slot) === handle ? slot : undefined;
  }

  /** The slot of a series, which is created if it is new. */
  resolve(labels: Labels): number {
    const slot = this.find(labels, undefined);
    return slot === NO_SLOT ? this.findOrAdd(toLabelList(labels)) : slot;
  }

  /** Like `resolve`, for a metric name that is given apart from the other labels. */
  resolveMetric(metric: string, labels: Labels): number {
    // A Map has no keys of its own to look up, and would pass for the bare metric.
    const isPlain = typeof labels === 'object' && labels !== null && !(Symbol.iterator in labels);
    const slot = isPlain ? this.find(labels, metric) : NO_SLOT;
    if (slot !== NO_SLOT) return slot;
    if (!isPlain || (labels.__name__ ?? metric) !== metric) {
      const reason = 'labels must be a plain object, with no __name__ other than the metric';
      throw new TsdbError('INVALID_LABELS', `${String(metric)}: ${reason}`);
    }
    return this.findOrAdd(toLabelList({ ...labels, __name__: metric }));
  }

  /** The slot of a label set that is known to be valid. */
  findOrAdd(list: LabelList): number {
    this.wantedCount = 0;
    const isFull = this.count >= Math.min(this.maxCount, SLOT_LIMIT);
    for (let i = 0; i < list.length; i += 2) {
      // A series that is about to be refused must leave no pairs behind.
      const pair = isFull
        ? this.pairs.find(list[i], list[i + 1], i / 2)
        : this.pairs.findOrAdd(list[i], list[i + 1], i / 2);
      if (pair === NO_PAIR) throw this.tooMany(list);
      this.want(pair);
    }
    const hash = this.hashWanted();
    const slot = this.index.find(hash);
    if (slot !== NO_SLOT) return slot;
    if (isFull) throw this.tooMany(list);
    return this.addWanted(hash);
  }

  /** For each pair that the slots have, its place in label order. Valid until the next call. */
  rankPairs(slots: Uint32Array): Uint32Array {
    const { labelSets } = this;
    this.ranks = grow(this.ranks, this.pairs.limit);
    const ranks = this.ranks;
    // An entry counts only if `used` points back at it, so the array never needs clearing.
    const used: number[] = [];
    for (let i = 0; i < slots.length; i++) {
      const start = labelSets.start(slots[i]);
      for (let at = start, end = start + labelSets.length(slots[i]); at < end; at++) {
        const pair = labelSets.data[at];
        if (ranks[pair] >= used.length || used[ranks[pair]] !== pair)
          ranks[pair] = used.push(pair) - 1;
      }
    }
    used.sort((a, b) => this.pairs.compare(a, b));
    for (let rank = 0; rank < used.length; rank++) ranks[used[rank]] = rank;
    return ranks;
  }

  /**
   * Removes the series that `findIdle` picks. It is called anew after each pause, because series
   * come back to life meanwhile. Until the end, postings may list slots that are not live.
   */
  *collect(findIdle: () => (slot: number) => boolean, onRemove: (slot: number) => void): Task {
    const removed: number[] = [];
    let isTouched: Uint8Array = new Uint8Array(0);
    for (let first = 0; first < this.slotLimit; first += SERIES_PER_STEP) {
      const isIdle = findIdle();
      const { labelSets } = this;
      isTouched = grow(isTouched, this.pairs.limit);
      for (let slot = first; slot < Math.min(first + SERIES_PER_STEP, this.slotLimit); slot++) {
        if (!this.isLive(slot) || !isIdle(slot)) continue;
        const start = labelSets.start(slot);
        for (let i = 0; i < labelSets.length(slot); i++) isTouched[labelSets.data[start + i]] = 1;
        onRemove(slot);
        this.remove(slot);
        removed.push(slot);
      }
      yield;
    }
    const isGone = (slot: number): boolean => !this.isLive(slot);
    for (let pair = isTouched.indexOf(1); pair >= 0; pair = isTouched.indexOf(1, pair + 1)) {
      if (this.postings.remove(pair, isGone) === 0) this.pairs.remove(pair);
      yield;
    }
    this.postings.remove('all', isGone);
    // Last first, so that they are reused in ascending order, which keeps postings sorted.
    while (removed.length > 0) {
      yield;
      this.freeSlots.push(...removed.splice(-SERIES_PER_STEP).reverse());
    }
  }

  /** Looks labels up as they are. Any that need normalising or refusing are simply not found. */
  private find(labels: Labels, metric: string | undefined): number {
    this.wantedCount = 0;
    if (metric !== undefined && !this.want(this.pairs.find('__name__', metric, 0))) return NO_SLOT;
    for (const name in labels) {
      // biome-ignore lint/suspicious/noPrototypeBuiltins: V8 makes only this form free in for-in.
      if (!Object.prototype.hasOwnProperty.call(labels, name)) continue;
      if (!this.want(this.pairs.find(name, labels[name], this.wantedCount))) return NO_SLOT;
    }
    return this.index.find(this.hashWanted());
  }

  private want(pair: number): boolean {
    if (this.wantedCount === this.wanted.length)
      this.wanted = grow(this.wanted, this.wantedCount + 1);
    this.wanted[this.wantedCount++] = pair;
    return pair !== NO_PAIR;
  }

  /** A sum, so that labels need not be sorted to be found. */
  private hashWanted(): number {
    let sum = 0;
    for (let i = 0; i < this.wantedCount; i++) {
      let mixed = Math.imul(this.wanted[i] + 1, 0x9e3779b1);
      mixed = Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b);
      sum = (sum + (mixed ^ (mixed >>> 13))) | 0;
    }
    return sum;
  }

  private isWanted(slot: number): boolean {
    const { wanted, wantedCount: count } = this;
    if (this.labelSets.length(slot) !== count) return false;
    const data = this.labelSets.data;
    const start = this.labelSets.start(slot);
    for (let i = 0; i < count; i++) {
      const pair = data[start + i];
      if (wanted[i] === pair) continue;
      let at = 0;
      while (at < count && wanted[at] !== pair) at++;
      if (at === count) return false;
    }
    return true;
  }

  private addWanted(hash: number): number {
    const slot = this.freeSlots.pop() ?? this.slotLimit++;
    if (slot * STRIDE >= this.numbers.length) {
      this.numbers = grow(this.numbers, (slot + 64) * STRIDE);
      this.onGrowth(this.numbers.length / STRIDE);
    }
    this.stamp = (this.stamp % (STAMP_LIMIT - 1)) + 1;
    this.numbers[slot * STRIDE + HANDLE] = this.stamp * SLOT_LIMIT + slot;
    const start = this.labelSets.extend(slot, this.wantedCount);
    for (let i = 0; i < this.wantedCount; i++) this.labelSets.data[start + i] = this.wanted[i];
    this.postings.add(slot, this.wanted, this.wantedCount);
    this.index.add(slot, hash);
    this.count++;
    return slot;
  }

  private remove(slot: number): void {
    this.index.remove(slot);
    this.labelSets.truncate(slot, 0);
    this.numbers[slot * STRIDE + HANDLE] = Number.NaN;
    this.setLogRef(slot, 0);
    this.count--;
  }

  private tooMany(list: LabelList): TsdbError {
    return new TsdbError(
      'LIMIT_EXCEEDED',
      `${formatLabels(list)} is new, and the head already holds ${this.count} series. ` +
        'Raise maxHeadSeries, or flush so that idle series are collected.',
    );
  }
}
