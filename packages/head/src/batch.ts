import { grow, TsdbError } from '@sediment-tsdb/bytes';
import { compareSamples, SampleBuffer } from '@sediment-tsdb/chunkenc';
import { formatLabels } from '@sediment-tsdb/labels';
import { SampleBatch, sampleRecordType } from '@sediment-tsdb/wal';
import type { SlotExemplar, SlotMetadata } from './annotations.js';
import type { HeadState } from './head-state.js';

export interface AdmissionRules {
  /** How far behind the head's newest sample a late one may be. 0 refuses all late samples. */
  readonly outOfOrderWindow: number;
  readonly blockDuration: number;
}

const NONE = -1;

/**
 * The samples of one commit, and the rules for what may join them. To add a sample, push it onto
 * `samples` and call `admit`.
 */
export class Batch {
  readonly id: number;
  readonly columns: SampleBatch = new SampleBatch();
  readonly samples: SampleBuffer = this.columns.samples;
  slots: Int32Array = new Int32Array(128);
  readonly exemplars: SlotExemplar[] = [];
  readonly metadata: SlotMetadata[] = [];

  private readonly state: HeadState;
  private readonly rules: AdmissionRules;
  /** Prometheus's limits for a sample that is newest in its series, and for one that is not. */
  private minInOrderTime = -Infinity;
  private minLateTime = -Infinity;
  /** Each sample was in order when it was admitted, and no other batch wrote in between. */
  private looksInOrder = true;
  /** How many samples fit with no column growing. */
  private capacity = 0;

  constructor(state: HeadState, rules: AdmissionRules, id: number) {
    this.id = id;
    this.state = state;
    this.rules = rules;
  }

  get isEmpty(): boolean {
    return this.samples.length + this.exemplars.length + this.metadata.length === 0;
  }

  /** Empties the batch, and fixes the time limits until the next call. */
  reset(): void {
    this.columns.clear();
    this.exemplars.length = 0;
    this.metadata.length = 0;
    this.looksInOrder = true;
    const { floor, maxTime } = this.state.ordered;
    const { outOfOrderWindow, blockDuration } = this.rules;
    const newest = Math.max(maxTime, floor - 1);
    this.minInOrderTime = Math.max(floor, newest - blockDuration / 2);
    this.minLateTime = outOfOrderWindow === 0 ? Infinity : newest - outOfOrderWindow;
  }

  /**
   * Adds a float if its handle is good and it is plainly the next of its series, as most are. False
   * if it has to go through `admit`. It is kept small, so that callers inline it and box no number.
   */
  extend(handle: number | undefined, time: number, value: number): boolean {
    const { state, samples, slots } = this;
    const slot = state.series.slotOf(handle);
    const index = samples.length;
    if (slot === undefined || index >= this.capacity || state.lastWriter !== this.id) return false;
    if (time <= this.newest(slot, this.previous(slot, index)) || time < this.minInOrderTime) {
      return false;
    }
    samples.timestamps[index] = time;
    samples.values[index] = value;
    samples.length = index + 1;
    slots[index] = slot;
    state.pendingIndexes[slot] = index;
    return true;
  }

  /** Gives the last of `samples` to a series. If it is refused or is a repeat, it is taken off. */
  admit(slot: number): void {
    const { samples, state } = this;
    const index = samples.length - 1;
    if (state.lastWriter !== this.id && index > 0) this.looksInOrder = false;
    state.lastWriter = this.id;
    const time = samples.timestamps[index];
    const previous = this.previous(slot, index);
    const newest = this.newest(slot, previous);
    if (time <= newest || time < this.minInOrderTime) {
      let keep = false;
      try {
        keep = this.judge(slot, index, previous, newest);
      } finally {
        if (!keep) samples.truncate(index);
      }
      if (!keep) return;
      this.looksInOrder = false;
    }
    this.slots = grow(this.slots, index + 1);
    this.slots[index] = slot;
    this.capacity = Math.min(this.slots.length, samples.timestamps.length);
    if (time > newest) state.pendingIndexes[slot] = index;
  }

  /**
   * Whether every sample can extend its series, as things stand now. The log keeps each kind of
   * sample in its own record, so a series that changes kind here could not be replayed in order.
   */
  isInOrder(): boolean {
    const { samples, slots } = this;
    const { ordered, pendingIndexes, lastWriter } = this.state;
    const isUndisturbed = lastWriter === this.id && ordered.floor <= this.minInOrderTime;
    if (this.looksInOrder && isUndisturbed && samples.histograms === undefined) return true;
    for (let index = 0; index < samples.length; index++) {
      const slot = slots[index];
      const time = samples.timestamps[index];
      const previous = this.previous(slot, index);
      if (time < ordered.floor || time <= this.newest(slot, previous)) return false;
      if (previous !== NONE && samples.histograms !== undefined) {
        if (sampleRecordType(samples, previous) !== sampleRecordType(samples, index)) return false;
      }
      pendingIndexes[slot] = index;
    }
    return true;
  }

  /** Every series that the batch mentions. */
  *allSlots(): Generator<number> {
    yield* this.slots.subarray(0, this.samples.length);
    for (const { slot } of [...this.exemplars, ...this.metadata]) yield slot;
  }

  /** The index, before `index`, of the series' latest sample in this batch. */
  private previous(slot: number, index: number): number {
    const hint = this.state.pendingIndexes[slot];
    return hint < index && this.slots[hint] === slot ? hint : NONE;
  }

  private newest(slot: number, previous: number): number {
    const committed = this.state.ordered.newest(slot);
    return previous === NONE ? committed : Math.max(committed, this.samples.timestamps[previous]);
  }

  /** Throws if the sample is refused, and gives false if it is there already. */
  private judge(slot: number, index: number, previous: number, newest: number): boolean {
    const { samples } = this;
    const time = samples.timestamps[index];
    if (time === newest) {
      const isPending = previous !== NONE && samples.timestamps[previous] === time;
      const others = isPending ? samples : this.state.ordered.readNewest(slot);
      if (others !== undefined) {
        if (isSameValue(samples, index, others, isPending ? previous : others.length - 1))
          return false;
        throw this.refuse('DUPLICATE_SAMPLE', slot, time, 'has another value at that time already');
      }
    }
    if (time >= this.minLateTime) return true;
    const advice = 'Raise outOfOrderWindow to accept it';
    if (this.rules.outOfOrderWindow > 0) {
      throw this.refuse(
        'TOO_OLD',
        slot,
        time,
        `takes nothing before ${this.minLateTime}. ${advice}`,
      );
    }
    if (time < this.minInOrderTime) {
      const reason = `takes nothing before ${this.minInOrderTime}. ${advice}`;
      throw this.refuse('OUT_OF_BOUNDS', slot, time, reason);
    }
    throw this.refuse('OUT_OF_ORDER', slot, time, `has a sample at ${newest} already. ${advice}`);
  }

  private refuse(code: TsdbError['code'], slot: number, time: number, reason: string): TsdbError {
    const series = formatLabels(this.state.series.labels(slot));
    return new TsdbError(code, `the sample at ${time} is refused: ${series} ${reason}.`);
  }
}

/** Start times aside. */
function isSameValue(a: SampleBuffer, i: number, b: SampleBuffer, j: number): boolean {
  const pair = new SampleBuffer(2);
  pair.pushFrom(a, i);
  pair.pushFrom(b, j);
  pair.startTimes = undefined;
  return compareSamples(pair, 0, pair, 1) === 0;
}
