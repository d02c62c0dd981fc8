import { SampleBuffer } from '@sediment-tsdb/chunkenc';
import {
  fromLabelList,
  type LabelList,
  labelValue,
  matchesAll,
  toLabelList,
} from '@sediment-tsdb/labels';
import type { LoggedExemplar, LoggedMetadata } from '@sediment-tsdb/wal';
import { encodeLabels } from '../wire/label-message.js';
import { compressBody } from '../wire/snappy.js';
import { WriteRequestWriter } from '../wire/write-request-writer.js';
import type { Parcel } from './parcel.js';
import type { Target } from './target.js';

export interface SampleRequest {
  readonly body: Uint8Array;
  /** The samples in it. Those that the target does not want are passed over. */
  readonly count: number;
  /** The places in the parcel's order of its first sample, and of the next request's. */
  readonly start: number;
  readonly end: number;
}

/** The samples of one series in a request, as a chain through `RequestBuilder.next`. */
interface Run {
  readonly labels: Uint8Array;
  readonly kind: string | undefined;
  readonly first: number;
  last: number;
}

const LEFT_OUT = new Uint8Array(0);

/** Makes the bodies of one target's requests. */
export class RequestBuilder {
  private readonly target: Target;
  private readonly writer = new WriteRequestWriter();
  private readonly scratch = new SampleBuffer();
  private readonly encoded = new WeakMap<LabelList, Uint8Array>();
  private next = new Uint32Array(0);

  constructor(target: Target) {
    this.target = target;
  }

  /** Up to `limit` samples of a parcel, from place `from` of its order. */
  samples({ batch, order, labels }: Parcel, from: number, limit: number): SampleRequest {
    const { refs, samples } = batch;
    if (this.next.length < batch.length) this.next = new Uint32Array(batch.length);
    const { next, scratch, writer } = this;
    const runs = new Map<number, Run>();
    let count = 0;
    let start = from;
    let end = from;
    for (; end < order.length && count < limit; end++) {
      const index = order[end];
      const kind = samples.histogramAt(index)?.kind;
      if (kind !== undefined && !this.target.histograms) continue;
      const run = runs.get(refs[index]);
      if (run === undefined) {
        const bytes = this.encode(labels.get(refs[index]));
        if (bytes === LEFT_OUT) continue;
        runs.set(refs[index], { labels: bytes, kind, first: index, last: index });
      } else {
        // Prometheus 2 commits a request kind by kind, and drops what that puts out of order.
        if (run.kind !== kind) break;
        next[run.last] = index;
        run.last = index;
      }
      if (count++ === 0) start = end;
    }
    for (const run of runs.values()) {
      scratch.truncate(0);
      for (let i = run.first; i !== run.last; i = next[i]) scratch.pushFrom(samples, i);
      scratch.pushFrom(samples, run.last);
      writer.addSamples(run.labels, scratch);
    }
    return { body: compressBody(writer.finish()), count, start, end };
  }

  /** A body, unless the target wants none of them. */
  annotations(
    items: readonly (LoggedExemplar | LoggedMetadata)[],
    labels: Parcel['labels'],
  ): Uint8Array | undefined {
    const { writer } = this;
    const described = new Set<string>();
    for (const item of items) {
      const list = labels.get(item.ref) ?? [];
      const bytes = this.encode(list);
      if (bytes === LEFT_OUT) continue;
      const metric = labelValue(list, '__name__');
      if ('timestamp' in item) writer.addExemplar(bytes, item);
      else if (metric !== '' && !described.has(metric)) {
        described.add(metric);
        writer.addMetadata({ ...item, metric });
      }
    }
    return writer.byteLength === 0 ? undefined : compressBody(writer.finish());
  }

  private encode(labels: LabelList = []): Uint8Array {
    let bytes = this.encoded.get(labels);
    if (bytes === undefined) {
      const { matchers, externalLabels } = this.target;
      const isWanted = labels.length > 0 && matchers.some((all) => matchesAll(all, labels));
      bytes = isWanted ? encodeLabels(withDefaults(labels, externalLabels)) : LEFT_OUT;
      this.encoded.set(labels, bytes);
    }
    return bytes;
  }
}

function withDefaults(labels: LabelList, defaults: LabelList): LabelList {
  if (defaults.length === 0) return labels;
  return toLabelList({ ...fromLabelList(defaults), ...fromLabelList(labels) });
}
