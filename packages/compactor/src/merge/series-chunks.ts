import { ByteWriter, grow } from '@sediment-tsdb/bytes';
import { type Chunk, coversAll, overlapsAny } from '@sediment-tsdb/chunkenc';
import type { BlockTargets } from './block-targets.js';
import type { SeriesCursor } from './series-cursor.js';
import { damagedIndex } from './source-errors.js';

const MAX_TIME = Number.MAX_SAFE_INTEGER;
const INITIAL_CAPACITY = 64;
/** Up to this many chunks, sorting by insertion is quicker than calling a comparator. */
const MAX_INSERTION_SORT = 32;

/** The chunks that the sources have for one series, by position in order of time. Reusable. */
export class SeriesChunks {
  count = 0;
  /** The column index of each position. */
  private order = new Uint32Array(INITIAL_CAPACITY);
  private minTimes = new Float64Array(INITIAL_CAPACITY);
  private maxTimes = new Float64Array(INITIAL_CAPACITY);
  private refs = new Float64Array(INITIAL_CAPACITY);
  private readonly cursors: SeriesCursor[] = [];
  private readonly scratch = new ByteWriter();

  minTime(position: number): number {
    return this.minTimes[this.order[position]];
  }

  maxTime(position: number): number {
    return this.maxTimes[this.order[position]];
  }

  ref(position: number): number {
    return this.refs[this.order[position]];
  }

  cursor(position: number): SeriesCursor {
    return this.cursors[this.order[position]];
  }

  read(position: number): Chunk {
    return this.cursor(position).source.readChunk(this.ref(position));
  }

  isPartlyDeleted(position: number): boolean {
    const { deleted } = this.cursor(position);
    return (
      deleted.length > 0 && overlapsAny(deleted, this.minTime(position), this.maxTime(position))
    );
  }

  /** Adds the chunks of the cursor's series, but for those that are deleted or in no target. */
  add(cursor: SeriesCursor, targets: BlockTargets): void {
    const { entry, deleted } = cursor;
    this.reserve(this.count + entry.chunkCount);
    for (let i = 0; i < entry.chunkCount; i++) {
      const minTime = entry.minTimes[i];
      const maxTime = entry.maxTimes[i];
      if (!(minTime <= maxTime && minTime >= -MAX_TIME && maxTime <= MAX_TIME)) {
        throw damagedIndex(cursor.source, `a chunk runs from ${minTime} to ${maxTime}`);
      }
      if (deleted.length > 0 && coversAll(deleted, minTime, maxTime)) continue;
      if (!targets.overlaps(minTime, maxTime)) continue;
      const index = this.count++;
      this.order[index] = index;
      this.minTimes[index] = minTime;
      this.maxTimes[index] = maxTime;
      this.refs[index] = entry.chunkRefs[i];
      this.cursors[index] = cursor;
    }
  }

  /** Puts the chunks in order of time, and keeps one of any that are the same. */
  arrange(): void {
    let isApart = true;
    for (let i = 1; i < this.count && isApart; i++)
      isApart = this.minTimes[i] > this.maxTimes[i - 1];
    if (isApart) return;
    this.sort();
    let kept = 1;
    for (let position = 1; position < this.count; position++) {
      if (!this.repeats(position, kept - 1)) this.order[kept++] = this.order[position];
    }
    this.count = kept;
  }

  /** The position after the chunks that overlap the one at `first`, directly or through others. */
  endOfOverlap(first: number): number {
    let reach = this.maxTime(first);
    let end = first + 1;
    for (; end < this.count && this.minTime(end) <= reach; end++) {
      reach = Math.max(reach, this.maxTime(end));
    }
    return end;
  }

  private sort(): void {
    const { order, count } = this;
    if (count > MAX_INSERTION_SORT) {
      order.subarray(0, count).sort((a, b) => this.compare(a, b));
      return;
    }
    for (let index = 1; index < count; index++) {
      let at = index;
      for (; at > 0 && this.compare(order[at - 1], index) > 0; at--) order[at] = order[at - 1];
      order[at] = index;
    }
  }

  private compare(a: number, b: number): number {
    return this.minTimes[a] - this.minTimes[b] || this.maxTimes[a] - this.maxTimes[b];
  }

  /** Whether the chunk at `position` adds nothing to the one at `earlier`. */
  private repeats(position: number, earlier: number): boolean {
    if (this.compare(this.order[position], this.order[earlier]) !== 0) return false;
    if (this.isPartlyDeleted(earlier)) return false;
    // A copy, since reading the second chunk may overwrite the first.
    const { encoding, data } = this.read(earlier);
    this.scratch.length = 0;
    this.scratch.bytes(data);
    const other = this.read(position);
    if (other.encoding !== encoding || other.data.length !== this.scratch.length) return false;
    const copy = this.scratch.buffer;
    for (let i = 0; i < other.data.length; i++) if (other.data[i] !== copy[i]) return false;
    return true;
  }

  private reserve(capacity: number): void {
    if (capacity <= this.order.length) return;
    this.order = grow(this.order, capacity);
    this.minTimes = grow(this.minTimes, capacity);
    this.maxTimes = grow(this.maxTimes, capacity);
    this.refs = grow(this.refs, capacity);
  }
}
