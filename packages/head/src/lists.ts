import { grow } from '@sediment-tsdb/bytes';

const START = 0;
const LENGTH = 1;
const CAPACITY = 2;
const STRIDE = 3;

/**
 * Any number of growing lists of numbers, packed into one typed array so that the garbage
 * collector has nothing to trace. A list that outgrows its place moves to the end, and the gaps
 * are closed whenever the array is replaced.
 */
export class Lists {
  /** Holds list `id` from `start(id)` on. Adding to any list may replace it. */
  data: Uint32Array = new Uint32Array(0);
  private places: Uint32Array = new Uint32Array(0);
  private end = 0;

  start(id: number): number {
    return this.places[id * STRIDE + START];
  }

  length(id: number): number {
    return id * STRIDE < this.places.length ? this.places[id * STRIDE + LENGTH] : 0;
  }

  /** The list itself, valid until any list is added to. */
  view(id: number): Uint32Array {
    const length = this.length(id);
    const start = length === 0 ? 0 : this.start(id);
    return this.data.subarray(start, start + length);
  }

  /** Lengthens a list by `count`, and returns where in `data` to put the new numbers. */
  extend(id: number, count: number): number {
    const at = id * STRIDE;
    if (at >= this.places.length) this.places = grow(this.places, at + STRIDE);
    const length = this.places[at + LENGTH];
    if (length + count > this.places[at + CAPACITY]) {
      this.move(at, Math.max(length + count, 2 * length));
    }
    this.places[at + LENGTH] = length + count;
    return this.places[at + START] + length;
  }

  push(id: number, value: number): void {
    const at = this.extend(id, 1);
    this.data[at] = value;
  }

  /** Keeps the first `length` numbers. The place stays, since a reused id tends to need the same. */
  truncate(id: number, length: number): void {
    if (length < this.length(id)) this.places[id * STRIDE + LENGTH] = length;
  }

  private move(at: number, capacity: number): void {
    if (this.end + capacity > this.data.length) this.repack(capacity);
    const { places, data } = this;
    const start = places[at + START];
    for (let i = 0; i < places[at + LENGTH]; i++) data[this.end + i] = data[start + i];
    places[at + START] = this.end;
    places[at + CAPACITY] = capacity;
    this.end += capacity;
  }

  private repack(spare: number): void {
    const { places, data } = this;
    let reserved = spare;
    for (let at = 0; at < places.length; at += STRIDE) {
      places[at + CAPACITY] = Math.min(places[at + CAPACITY], 2 * places[at + LENGTH]);
      reserved += places[at + CAPACITY];
    }
    // Repacking visits every list, so it leaves at least that much room to pay for the next time.
    const packed = new Uint32Array(2 * reserved + places.length);
    let end = 0;
    for (let at = 0; at < places.length; at += STRIDE) {
      const start = places[at + START];
      const length = places[at + LENGTH];
      if (length > 64) packed.set(data.subarray(start, start + length), end);
      else for (let i = 0; i < length; i++) packed[end + i] = data[start + i];
      places[at + START] = end;
      end += places[at + CAPACITY];
    }
    this.data = packed;
    this.end = end;
  }
}
