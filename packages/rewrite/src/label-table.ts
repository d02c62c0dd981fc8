import { grow, type Task } from '@sediment-tsdb/bytes';

const INITIAL_CAPACITY = 1024;
const ROWS_PER_STEP = 16_384;

/** Label sets as rows of symbol refs, each with the id of the series that it came from. */
export class LabelTable {
  length = 0;
  private symbols = new Uint32Array(INITIAL_CAPACITY);
  /** Row `i` runs from `starts[i]` to `starts[i + 1]`. */
  private starts = new Uint32Array(INITIAL_CAPACITY);
  private ids = new Uint32Array(INITIAL_CAPACITY);

  add(id: number, refs: readonly number[]): void {
    const row = this.length++;
    const start = this.starts[row];
    const end = start + refs.length;
    if (end > this.symbols.length) this.symbols = grow(this.symbols, end);
    if (row + 2 > this.starts.length) {
      this.starts = grow(this.starts, row + 2);
      this.ids = grow(this.ids, row + 2);
    }
    this.symbols.set(refs, start);
    this.starts[row + 1] = end;
    this.ids[row] = id;
  }

  id(row: number): number {
    return this.ids[row];
  }

  refs(row: number): Uint32Array {
    return this.symbols.subarray(this.starts[row], this.starts[row + 1]);
  }

  renumber(table: Uint32Array): void {
    const { symbols } = this;
    for (let i = 0, end = this.starts[this.length]; i < end; i++) symbols[i] = table[symbols[i]];
  }

  /** Label order, once refs count in the order of their symbols. */
  compare(a: number, b: number): number {
    const { symbols, starts } = this;
    let i = starts[a];
    let j = starts[b];
    for (; i < starts[a + 1] && j < starts[b + 1]; i++, j++) {
      if (symbols[i] !== symbols[j]) return symbols[i] - symbols[j];
    }
    return starts[a + 1] - i - (starts[b + 1] - j);
  }

  /** The rows in label order. It is a merge sort, because the built-in one cannot pause. */
  *sortedRows(): Task<Uint32Array> {
    const { length } = this;
    let from = new Uint32Array(length).map((_, row) => row);
    let to = new Uint32Array(length);
    for (let width = 1; width < length; width *= 2) {
      for (let at = 0; at < length; ) {
        const middle = Math.min(at + width, length);
        const end = Math.min(middle + width, length);
        for (let left = at, right = middle; at < end; at++) {
          const isLeft =
            right === end || (left < middle && this.compare(from[left], from[right]) <= 0);
          to[at] = isLeft ? from[left++] : from[right++];
          if (at % ROWS_PER_STEP === 0) yield;
        }
      }
      [from, to] = [to, from];
    }
    return from;
  }
}
