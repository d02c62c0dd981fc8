import type { LabelList } from '@sediment-tsdb/labels';
import type { SampleBatch } from '@sediment-tsdb/wal';

/** Samples that are ready to go, in one request or several. */
export interface Parcel {
  readonly batch: SampleBatch;
  /** Indexes into `batch`, in the order of sending. Times ascend within each series. */
  readonly order: Uint32Array;
  /** The stored labels of each ref in `batch`. */
  readonly labels: ReadonlyMap<number, LabelList>;
}

export function storedOrder({ length }: SampleBatch): Uint32Array {
  const order = new Uint32Array(length);
  for (let i = 0; i < length; i++) order[i] = i;
  return order;
}

/** By time and then by ref, so that the same samples give the same order after a restart. */
export function timeOrder(batch: SampleBatch): Uint32Array {
  const { refs, length } = batch;
  const { timestamps } = batch.samples;
  const compare = (a: number, b: number): number =>
    timestamps[a] - timestamps[b] || refs[a] - refs[b];
  const order = storedOrder(batch);
  for (let i = 1; i < length; i++) if (compare(i - 1, i) > 0) return order.sort(compare);
  return order;
}
