import { TsdbError, throwIfAborted } from '@sediment-tsdb/bytes';
import { formatLabels } from '@sediment-tsdb/labels';
import type { LoggedExemplar, LoggedMetadata } from '@sediment-tsdb/wal';
import { Connection, type Failure, type Refusal } from './connection.js';
import type { Parcel } from './parcel.js';
import { RequestBuilder, type SampleRequest } from './request-builder.js';
import type { Target } from './target.js';

/** What became of the samples. */
export interface SendCounts {
  /** Taken by the receiver. */
  readonly sent: number;
  /** Refused for what they are, such as too old, and given up. */
  readonly refused: number;
  /** Refused after an earlier attempt whose answer was lost, and so most likely stored by that. */
  readonly repeated: number;
}

/** Decides how a sender goes on. A hook that throws ends the sending before what it was told of. */
export interface SendPolicy {
  /** Whether waits let the process end. */
  readonly isBackground: boolean;
  onFailure(failure: Failure, failuresInARow: number): void;
  onRefusal(error: TsdbError): void;
}

/** Delivers parcels to one receiver, in order. */
export class Sender {
  readonly target: Target;
  readonly connection: Connection;
  readonly counts: { -readonly [Key in keyof SendCounts]: number } = {
    sent: 0,
    refused: 0,
    repeated: 0,
  };
  /** How many of the next samples the receiver may already have. */
  doubtful = 0;
  private readonly policy: SendPolicy;
  private readonly builder: RequestBuilder;

  constructor(target: Target, policy: SendPolicy) {
    this.target = target;
    this.policy = policy;
    this.connection = new Connection(target, policy.isBackground);
    this.builder = new RequestBuilder(target);
  }

  /**
   * Sends a parcel from place `from` of its order, and tells `onSent` how far it is after each
   * request. Requests halve while they are refused and double while they are taken, so a sample is
   * given up only once it has been refused alone. The order is kept throughout: to a strict
   * receiver, a later sample that got ahead would make the earlier ones too late.
   */
  async send(
    parcel: Parcel,
    from: number,
    signal: AbortSignal | undefined,
    onSent: (done: number) => Promise<void>,
  ): Promise<void> {
    const { batchSize, splitRefused } = this.target;
    let limit = batchSize;
    for (let done = from; done < parcel.order.length; ) {
      throwIfAborted(signal);
      const request = this.builder.samples(parcel, done, limit);
      const { body, count } = request;
      const refusal = count === 0 ? undefined : await this.post(body, count, signal);
      if (refusal === undefined) {
        this.counts.sent += count;
        limit = Math.min(batchSize, 2 * limit);
      } else if (count > 1 && (splitRefused || refusal.status === 413)) {
        limit = Math.floor(count / 2);
        continue;
      } else if (this.doubtful >= count && refusal.status !== 413) {
        this.counts.repeated += count;
      } else {
        this.refused(describe(parcel, request), refusal);
        this.counts.refused += count;
      }
      this.doubtful = Math.max(0, this.doubtful - count);
      done = request.end;
      await onSent(done);
    }
  }

  /** They travel apart from samples, which a receiver must not drop on their account. */
  async sendAnnotations(
    items: readonly (LoggedExemplar | LoggedMetadata)[],
    labels: Parcel['labels'],
    signal: AbortSignal,
  ): Promise<void> {
    const { batchSize } = this.target;
    for (let i = 0; i < items.length; i += batchSize) {
      const body = this.builder.annotations(items.slice(i, i + batchSize), labels);
      const refusal = body && (await this.post(body, 0, signal));
      if (refusal !== undefined) this.refused('exemplars or metadata', refusal);
    }
  }

  private async post(
    body: Uint8Array,
    count: number,
    signal: AbortSignal | undefined,
  ): Promise<Refusal | undefined> {
    const { connection } = this;
    try {
      return await connection.post(body, signal, (failure) => {
        if (failure.mayHaveArrived) this.doubtful = Math.max(this.doubtful, count);
        this.policy.onFailure(failure, connection.failuresInARow);
      });
    } finally {
      if (connection.wasCutShort) this.doubtful = Math.max(this.doubtful, count);
    }
  }

  private refused(what: string, { reason }: Refusal): void {
    this.policy.onRefusal(new TsdbError('IO', `${this.target.name} refused ${what}. It ${reason}`));
  }
}

function describe({ batch, order, labels }: Parcel, { start, count }: SampleRequest): string {
  const index = order[start];
  const series = formatLabels(labels.get(batch.refs[index]) ?? []);
  const first = `${series} at ${batch.samples.timestamps[index]}`;
  return count === 1 ? first : `some of ${count} samples, which begin with ${first}`;
}
