import { grow } from '@sediment-tsdb/bytes';
import { SampleBuffer } from '@sediment-tsdb/chunkenc';

/** Samples of many series, as parallel columns: sample `i` belongs to series `refs[i]`. */
export class SampleBatch {
  /** Growing replaces it, so hot loops call `reserve` and then take it. */
  refs: Float64Array = new Float64Array(128);
  readonly samples: SampleBuffer = new SampleBuffer();

  get length(): number {
    return this.samples.length;
  }

  /** Makes room for `count` more samples in every column. */
  reserve(count: number): void {
    this.samples.reserve(count);
    const needed = this.samples.length + count;
    if (needed > this.refs.length) this.refs = grow(this.refs, needed);
  }

  clear(): void {
    this.samples.truncate(0);
  }
}
