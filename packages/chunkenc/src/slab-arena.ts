import { TsdbError } from '@sediment-tsdb/bytes';

const SLAB_WORDS = 16;
const LINK = SLAB_WORDS - 1;
const PAGE_SHIFT = 14;
const PAGE_WORDS = 1 << PAGE_SHIFT;
const PAGE_MASK = PAGE_WORDS - 1;
const MAX_WORDS = 2 ** 31;
const NONE = -1;

/**
 * Many growing lists of 32-bit words. A list is a chain of 64-byte slabs, known by the addresses of
 * its first and last word.
 *
 *   slab: word * 15 | address of the next slab
 *
 * Series scraped together outgrow a size together, so slabs of several sizes would leave each
 * smaller size unused in turn. With one size, any freed slab serves any list, and nothing is copied.
 */
export class SlabArena {
  private readonly pages: Int32Array[] = [];
  private unused = 0;
  private freed = NONE;

  get byteLength(): number {
    return 4 * PAGE_WORDS * this.pages.length;
  }

  /** Starts a list, and returns the address of its word. */
  start(word: number): number {
    const address = this.allocate();
    this.set(address, word);
    return address;
  }

  /** Adds a word after the `last` one of a list, and returns its address. */
  push(last: number, word: number): number {
    let address = last + 1;
    if ((address & LINK) === LINK) {
      address = this.allocate();
      this.set(last + 1, address);
    }
    this.set(address, word);
    return address;
  }

  /** Copies the first `count` words of a list to the start of `target`. */
  copy(first: number, count: number, target: Int32Array): void {
    for (let slab = first, done = 0; done < count; slab = this.get(slab + LINK)) {
      const page = this.pages[slab >>> PAGE_SHIFT];
      const end = Math.min(count, done + LINK);
      for (let at = slab & PAGE_MASK; done < end; ) target[done++] = page[at++];
    }
  }

  free(first: number, last: number): void {
    this.set(last | LINK, this.freed);
    this.freed = first;
  }

  private allocate(): number {
    const slab = this.freed;
    if (slab !== NONE) {
      this.freed = this.get(slab + LINK);
      return slab;
    }
    if ((this.unused & PAGE_MASK) === 0) {
      if (this.unused === MAX_WORDS) {
        throw new TsdbError('LIMIT_EXCEEDED', 'open chunks fill 8 GiB. Write fewer series.');
      }
      this.pages.push(new Int32Array(PAGE_WORDS));
    }
    this.unused += SLAB_WORDS;
    return this.unused - SLAB_WORDS;
  }

  private get(address: number): number {
    return this.pages[address >>> PAGE_SHIFT][address & PAGE_MASK];
  }

  private set(address: number, word: number): void {
    this.pages[address >>> PAGE_SHIFT][address & PAGE_MASK] = word;
  }
}
