import { grow } from '@sediment-tsdb/bytes';

import { NO_SLOT } from './slot-index.js';

export const UNKNOWN_REF: number = NO_SLOT;

const PAGE_SIZE = 64;

/** A map from log refs to small integers. Refs come in runs, which it looks up as an array does. */
export class RefTable {
  private readonly pageStarts = new Map<number, number>();
  /** Each value plus one. */
  private values: Int32Array = new Int32Array(PAGE_SIZE);
  private recentFirstRef = -Infinity;
  private recentStart = 0;

  get(ref: number): number {
    return this.seek(ref)
      ? this.values[this.recentStart + (ref - this.recentFirstRef)] - 1
      : UNKNOWN_REF;
  }

  /** Like `get` for each of the first `count` refs. */
  getAll(refs: Float64Array, count: number, into: Int32Array): void {
    const { values } = this;
    for (let i = 0; i < count; ) {
      if (!this.seek(refs[i])) {
        into[i++] = UNKNOWN_REF;
        continue;
      }
      const { recentFirstRef, recentStart } = this;
      for (; i < count; i++) {
        const offset = refs[i] - recentFirstRef;
        if (!(offset >= 0 && offset < PAGE_SIZE)) break;
        into[i] = values[recentStart + (offset | 0)] - 1;
      }
    }
  }

  set(ref: number, value: number): void {
    if (!this.seek(ref)) {
      const start = this.pageStarts.size * PAGE_SIZE;
      this.values = grow(this.values, start + PAGE_SIZE);
      this.pageStarts.set(Math.floor(ref / PAGE_SIZE), start);
      this.seek(ref);
    }
    this.values[this.recentStart + (ref - this.recentFirstRef)] = value + 1;
  }

  private seek(ref: number): boolean {
    const offset = ref - this.recentFirstRef;
    if (offset >= 0 && offset < PAGE_SIZE) return true;
    const page = Math.floor(ref / PAGE_SIZE);
    const start = this.pageStarts.get(page);
    if (start === undefined) return false;
    this.recentFirstRef = page * PAGE_SIZE;
    this.recentStart = start;
    return true;
  }
}
