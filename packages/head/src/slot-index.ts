import { grow } from '@sediment-tsdb/bytes';

export const NO_SLOT = -1;

/** A hash table from the hash of a label set to its slot, with linear probing. */
export class SlotIndex {
  private buckets: Int32Array = new Int32Array(64).fill(NO_SLOT);
  private hashes: Int32Array = new Int32Array(0);
  private count = 0;
  private readonly isMatch: (slot: number) => boolean;

  /** `isMatch` tells whether a slot with the right hash is the one being looked for. */
  constructor(isMatch: (slot: number) => boolean) {
    this.isMatch = isMatch;
  }

  find(hash: number): number {
    const { buckets, hashes } = this;
    const mask = buckets.length - 1;
    for (let at = hash & mask; ; at = (at + 1) & mask) {
      const slot = buckets[at];
      if (slot === NO_SLOT || (hashes[slot] === hash && this.isMatch(slot))) return slot;
    }
  }

  add(slot: number, hash: number): void {
    this.hashes = grow(this.hashes, slot + 1);
    this.hashes[slot] = hash;
    if (2 * ++this.count > this.buckets.length) {
      const old = this.buckets;
      this.buckets = new Int32Array(2 * old.length).fill(NO_SLOT);
      for (let at = 0; at < old.length; at++) if (old[at] !== NO_SLOT) this.place(old[at]);
    }
    this.place(slot);
  }

  remove(slot: number): void {
    const buckets = this.buckets;
    const mask = buckets.length - 1;
    let at = this.hashes[slot] & mask;
    while (buckets[at] !== slot) at = (at + 1) & mask;
    buckets[at] = NO_SLOT;
    this.count--;
    // The gap would end the search for whatever had probed past it.
    for (at = (at + 1) & mask; buckets[at] !== NO_SLOT; at = (at + 1) & mask) {
      const displaced = buckets[at];
      buckets[at] = NO_SLOT;
      this.place(displaced);
    }
  }

  private place(slot: number): void {
    const buckets = this.buckets;
    const mask = buckets.length - 1;
    let at = this.hashes[slot] & mask;
    while (buckets[at] !== NO_SLOT) at = (at + 1) & mask;
    buckets[at] = slot;
  }
}
