import type { PostingsSource } from '@sediment-tsdb/index';
import type { LabelPairs } from './label-pairs.js';
import { Lists } from './lists.js';

/** The list of every series comes first, and the list of pair `n` is number `n + 1`. */
const ALL = 0;

/** The slots of the series that have each label pair. */
export class HeadPostings implements PostingsSource {
  private readonly lists = new Lists();
  /** Slots are reused, so they can arrive out of order. A list is sorted when it is next read. */
  private readonly unsorted = new Set<number>();
  private readonly pairs: LabelPairs;

  constructor(pairs: LabelPairs) {
    this.pairs = pairs;
  }

  add(slot: number, pairs: Uint32Array, count: number): void {
    this.push(ALL, slot);
    for (let i = 0; i < count; i++) this.push(pairs[i] + 1, slot);
  }

  /** Drops slots from the list of `pair`, or from the list of all. Returns how many stay. */
  remove(pair: number | 'all', isGone: (slot: number) => boolean): number {
    const list = pair === 'all' ? ALL : pair + 1;
    const slots = this.lists.view(list);
    let kept = 0;
    for (let i = 0; i < slots.length; i++) if (!isGone(slots[i])) slots[kept++] = slots[i];
    this.lists.truncate(list, kept);
    if (kept === 0) this.unsorted.delete(list);
    return kept;
  }

  ofPair(pair: number): Uint32Array {
    return this.sorted(pair + 1);
  }

  allPostings(): Uint32Array {
    return this.sorted(ALL);
  }

  postings(name: string, value: string): Uint32Array {
    const pair = this.pairs.valuesOf(name).get(value);
    return pair === undefined ? new Uint32Array(0) : this.ofPair(pair);
  }

  postingsWhere(name: string, test: (value: string) => boolean): Uint32Array[] {
    const lists: Uint32Array[] = [];
    this.pairs.valuesOf(name).forEach((pair, value) => {
      if (test(value)) lists.push(this.ofPair(pair));
    });
    return lists;
  }

  private push(list: number, slot: number): void {
    const at = this.lists.extend(list, 1);
    const data = this.lists.data;
    data[at] = slot;
    if (at > this.lists.start(list) && data[at - 1] > slot) this.unsorted.add(list);
  }

  private sorted(list: number): Uint32Array {
    const slots = this.lists.view(list);
    return this.unsorted.delete(list) ? slots.sort() : slots;
  }
}
