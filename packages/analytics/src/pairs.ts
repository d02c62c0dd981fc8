import { isStaleMarker, type Samples } from '@sediment-tsdb/chunkenc';
import { meanAt, type Target } from './correlation-target.js';
import { Field, type Summaries } from './summaries.js';

/** The averages of the target and of another series, in the steps that both have. */
export class Pairs {
  readonly x: Float64Array;
  readonly y: Float64Array;
  private readonly target: Target;

  constructor(target: Target) {
    this.target = target;
    this.x = new Float64Array(target.means.length);
    this.y = new Float64Array(target.means.length);
  }

  /** Returns the number of pairs. */
  align(steps: Summaries): number {
    const { x, y } = this;
    const { starts, means } = this.target;
    let count = 0;
    for (let row = 0, at = 0; row < steps.length; row++) {
      const start = steps.get(row, Field.start);
      while (at < starts.length && starts[at] < start) at++;
      if (at === starts.length) break;
      const mean = meanAt(steps, row);
      if (starts[at] !== start || !Number.isFinite(mean)) continue;
      x[count] = means[at];
      y[count++] = mean;
    }
    return count;
  }

  /** Like `align`, straight from samples, which spares a search the fields that it has no use for. */
  alignSamples({ timestamps, values, histograms }: Samples, step: number): number {
    const { x, y } = this;
    const { starts, means } = this.target;
    const { length } = timestamps;
    let count = 0;
    for (let at = 0, i = 0; at < starts.length && i < length; at++) {
      const start = starts[at];
      const end = start + step;
      while (i < length && timestamps[i] < start) i++;
      let first = 0;
      // Distances from the first value are exact zeros for a constant, and small near 1e9.
      let distances = 0;
      let taken = 0;
      for (; i < length && timestamps[i] < end; i++) {
        let value = values[i];
        if (Number.isNaN(value)) {
          if (isStaleMarker(values, i)) continue;
          value = histograms?.[i]?.count ?? value;
        }
        if (taken++ === 0) first = value;
        else distances += value - first;
      }
      const mean = taken === 1 ? first : first + distances / taken;
      if (!Number.isFinite(mean)) continue;
      x[count] = means[at];
      y[count++] = mean;
    }
    return count;
  }
}
