import { grow, TsdbError } from '@sediment-tsdb/bytes';

const SLAB_SHIFT = 4;
/** The last word of a slab, and so also the number of words before it. */
const LINK = (1 << SLAB_SHIFT) - 1;
const PAGE_SHIFT = 14;
const PAGE_WORDS = 1 << PAGE_SHIFT;
const PAGE_MASK = PAGE_WORDS - 1;
const PAGE_SLABS = PAGE_WORDS >> SLAB_SHIFT;
const MAX_PAGES = 2 ** (31 - PAGE_SHIFT);
/** With one slab in this many kept free, the search for one is short. */
const SPARE_RATIO = 32;

/**
 * Many growing lists of 32-bit words. A list is a chain of 64-byte slabs, in pages of 64 KiB.
 *
 *   slab: word * 15 | address of the next slab
 *
 * Series scraped together outgrow a size together, so slabs of several sizes would leave each
 * smaller size unused in turn. With one size, any freed slab serves any list, and nothing is copied.
 * Slabs are handed out in address order, so that neighbouring series write to neighbouring memory
 * however often it has been reused.
 */
export class SlabArena {
  private readonly pages: Int32Array[] = [];
  /** A bit for each slab, set if it is free. */
  private freeBits: Int32Array = new Int32Array(0);
  private freeCount = 0;
  /** The index in `freeBits` where the last search ended. */
  private cursor = 0;

  get memoryBytes(): number {
    return 4 * PAGE_WORDS * this.pages.length;
  }

  /** The address of an unused slab, which starts a list. */
  allocate(): number {
    if (this.freeCount * SPARE_RATIO <= this.pages.length * PAGE_SLABS) this.addPage();
    const { freeBits } = this;
    const end = (this.pages.length * PAGE_SLABS) >> 5;
    let { cursor } = this;
    while (freeBits[cursor] === 0) cursor = cursor + 1 === end ? 0 : cursor + 1;
    const bit = Math.clz32(freeBits[cursor]);
    freeBits[cursor] ^= 1 << (31 - bit);
    this.cursor = cursor;
    this.freeCount--;
    return ((cursor << 5) | bit) << SLAB_SHIFT;
  }

  /** The address for the word that follows the `last` one of a list. */
  after(last: number): number {
    return ((last + 1) & LINK) === LINK ? this.link(last + 1) : last + 1;
  }

  set(address: number, word: number): void {
    this.pages[address >> PAGE_SHIFT][address & PAGE_MASK] = word;
  }

  /** Copies the list of `count` words that starts at `first` to the start of `target`. */
  copy(first: number, count: number, target: Int32Array): void {
    for (let slab = first, done = 0; done < count; slab = this.slabAfter(slab)) {
      const page = this.pages[slab >> PAGE_SHIFT];
      const end = Math.min(count, done + LINK);
      for (let at = slab & PAGE_MASK; done < end; ) target[done++] = page[at++];
    }
  }

  /** Frees the list of `count` words that starts at `first`. */
  free(first: number, count: number): void {
    for (let slab = first, done = 0; done < count; slab = this.slabAfter(slab), done += LINK) {
      const index = slab >> SLAB_SHIFT;
      this.freeBits[index >> 5] |= 1 << (31 - (index & 31));
      this.freeCount++;
    }
  }

  private link(address: number): number {
    const slab = this.allocate();
    this.set(address, slab);
    return slab;
  }

  private slabAfter(slab: number): number {
    return this.pages[slab >> PAGE_SHIFT][(slab & PAGE_MASK) + LINK];
  }

  private addPage(): void {
    if (this.pages.length === MAX_PAGES) {
      throw new TsdbError('LIMIT_EXCEEDED', 'open chunks fill 8 GiB. Write fewer series.');
    }
    const start = (this.pages.length * PAGE_SLABS) >> 5;
    const end = start + (PAGE_SLABS >> 5);
    this.pages.push(new Int32Array(PAGE_WORDS));
    this.freeBits = grow(this.freeBits, end).fill(-1, start, end);
    this.freeCount += PAGE_SLABS;
  }
}
