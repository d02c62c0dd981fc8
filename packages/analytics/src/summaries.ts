import { grow } from '@sediment-tsdb/bytes';
import { isStaleMarker, type Samples } from '@sediment-tsdb/chunkenc';

/** What a summary holds. `resets` adds up the values from which a counter dropped. */
export const Field = {
  start: 0,
  count: 1,
  sum: 2,
  min: 3,
  max: 4,
  first: 5,
  last: 6,
  resets: 7,
  firstTime: 8,
  lastTime: 9,
  minTime: 10,
  maxTime: 11,
} as const;
export type Field = (typeof Field)[keyof typeof Field];

const WIDTH = 12;
const START = Field.start;
const COUNT = Field.count;
const SUM = Field.sum;
const MIN = Field.min;
const MAX = Field.max;
const FIRST = Field.first;
const LAST = Field.last;
const RESETS = Field.resets;
const FIRST_TIME = Field.firstTime;
const LAST_TIME = Field.lastTime;
const MIN_TIME = Field.minTime;
const MAX_TIME = Field.maxTime;

/** The start of the step that holds `time`. Steps are aligned to the epoch. */
export function stepStart(time: number, step: number): number {
  // Adding 0 turns -0 into 0.
  return Math.floor(time / step) * step + 0;
}

/**
 * Reusable rows that each summarise the samples of one series in one step. Two rows combine into
 * the row of all their samples, which is what lets a step be stored in parts. Times are in the
 * stored unit.
 */
export class Summaries {
  length = 0;
  private cells = new Float64Array(128 * WIDTH);

  clear(): void {
    this.length = 0;
  }

  get(row: number, field: Field): number {
    return this.cells[row * WIDTH + field];
  }

  set(row: number, field: Field, value: number): void {
    this.cells[row * WIDTH + field] = value;
  }

  /** Adds a row of zeros, and returns its number. */
  addRow(): number {
    this.cells = grow(this.cells, (this.length + 1) * WIDTH);
    this.cells.fill(0, this.length * WIDTH, (this.length + 1) * WIDTH);
    return this.length++;
  }

  /** Keeps the rows from `from` on that pass the test. */
  filter(from: number, test: (row: number) => boolean): void {
    let kept = from;
    for (let row = from; row < this.length; row++) {
      if (!test(row)) continue;
      if (kept !== row) this.cells.copyWithin(kept * WIDTH, row * WIDTH, (row + 1) * WIDTH);
      kept++;
    }
    this.length = kept;
  }

  /** Adds samples that are later than all before. A histogram stands for its count. */
  addSamples({ timestamps, values, histograms }: Samples, step: number): void {
    const { length } = timestamps;
    for (let i = 0; i < length; ) {
      let value = values[i];
      if (Number.isNaN(value)) {
        if (isStaleMarker(values, i)) {
          i++;
          continue;
        }
        value = histograms?.[i]?.count ?? value;
      }
      const start = stepStart(timestamps[i], step);
      const end = start + step;
      const first = value;
      const firstTime = timestamps[i];
      let count = 1;
      let sum = value;
      let lost = 0;
      let min = value;
      let max = value;
      let last = value;
      let resets = 0;
      let lastTime = firstTime;
      let minTime = firstTime;
      let maxTime = firstTime;
      for (i++; i < length && timestamps[i] < end; i++) {
        value = values[i];
        if (Number.isNaN(value)) {
          if (isStaleMarker(values, i)) continue;
          value = histograms?.[i]?.count ?? value;
        }
        lastTime = timestamps[i];
        count++;
        // Compensated summation, so that small values survive beside large ones.
        const total = sum + value;
        lost += Math.abs(sum) >= Math.abs(value) ? sum - total + value : value - total + sum;
        sum = total;
        if (value < min || Number.isNaN(min)) {
          min = value;
          minTime = lastTime;
        }
        if (value > max || Number.isNaN(max)) {
          max = value;
          maxTime = lastTime;
        }
        if (value < last) resets += last;
        last = value;
      }

      const at = this.length * WIDTH;
      if (at === this.cells.length) this.cells = grow(this.cells, at + WIDTH);
      const { cells } = this;
      cells[at + START] = start;
      cells[at + COUNT] = count;
      cells[at + SUM] = Number.isFinite(lost) ? sum + lost : sum;
      cells[at + MIN] = min;
      cells[at + MAX] = max;
      cells[at + FIRST] = first;
      cells[at + LAST] = last;
      cells[at + RESETS] = resets;
      cells[at + FIRST_TIME] = firstTime;
      cells[at + LAST_TIME] = lastTime;
      cells[at + MIN_TIME] = minTime;
      cells[at + MAX_TIME] = maxTime;
      if (at > 0 && cells[at - WIDTH + START] === start) combine(cells, at - WIDTH, cells, at);
      else this.length++;
    }
  }

  /** Adds the rows of `other` as they are. */
  addAll(other: Summaries): void {
    this.cells = grow(this.cells, (this.length + other.length) * WIDTH);
    this.cells.set(other.cells.subarray(0, other.length * WIDTH), this.length * WIDTH);
    this.length += other.length;
  }

  /** Becomes one row a step, from parts in any order whose own steps divide `step`. */
  combineFrom(parts: Summaries, step: number): void {
    const order = Array.from({ length: parts.length }, (_, row) => row * WIDTH);
    const source = parts.cells;
    order.sort((a, b) => source[a + FIRST_TIME] - source[b + FIRST_TIME]);
    this.clear();
    for (const from of order) {
      const start = stepStart(source[from + START], step);
      const at = this.length * WIDTH;
      if (at > 0 && this.cells[at - WIDTH + START] === start) {
        combine(this.cells, at - WIDTH, source, from);
        continue;
      }
      this.addRow();
      for (let field = 0; field < WIDTH; field++) this.cells[at + field] = source[from + field];
      this.cells[at + START] = start;
    }
  }
}

/** Adds to row `a` a row `b` that starts no earlier. */
function combine(into: Float64Array, a: number, from: Float64Array, b: number): void {
  into[a + COUNT] += from[b + COUNT];
  into[a + SUM] += from[b + SUM];
  if (from[b + MIN] < into[a + MIN] || Number.isNaN(into[a + MIN])) {
    into[a + MIN] = from[b + MIN];
    into[a + MIN_TIME] = from[b + MIN_TIME];
  }
  if (from[b + MAX] > into[a + MAX] || Number.isNaN(into[a + MAX])) {
    into[a + MAX] = from[b + MAX];
    into[a + MAX_TIME] = from[b + MAX_TIME];
  }
  if (from[b + FIRST_TIME] > into[a + LAST_TIME]) {
    into[a + RESETS] += from[b + RESETS] + (from[b + FIRST] < into[a + LAST] ? into[a + LAST] : 0);
  } else {
    // Parts that interleave may have seen the same reset, which must not count twice.
    into[a + RESETS] = Math.max(into[a + RESETS], from[b + RESETS]);
  }
  if (from[b + LAST_TIME] > into[a + LAST_TIME]) {
    into[a + LAST] = from[b + LAST];
    into[a + LAST_TIME] = from[b + LAST_TIME];
  }
}
