import { compareSamples, formatFloat, SampleBuffer } from '@sediment-tsdb/chunkenc';
import { formatLabels, type LabelList } from '@sediment-tsdb/labels';
import { lineAt, readRecord, timestampAt } from './sample-record.js';

const NAMED_CONFLICTS = 10;

/** Settles samples that share a series and a time, and keeps the account of them. */
export class Repeats {
  /** Samples that were dropped. */
  count = 0;
  private readonly conflicts: string[] = [];
  private firstCopy: string | undefined;
  private readonly pair = new SampleBuffer(2);

  get warnings(): string[] {
    const named =
      this.conflicts.length > 0 || this.firstCopy === undefined ? this.conflicts : [this.firstCopy];
    if (this.count === named.length) return named;
    return [
      ...named,
      `in all, ${this.count} samples repeated the time of another. The greatest value of each time was kept`,
    ];
  }

  /** Of the records at two offsets, the one that survives. */
  settle(view: DataView, a: number, b: number, labels: LabelList): number {
    const { pair } = this;
    pair.truncate(0);
    readRecord(view, a, pair);
    readRecord(view, b, pair);
    const order = compareSamples(pair, 0, pair, 1);
    this.count++;
    if (order === 0 ? this.firstCopy === undefined : this.conflicts.length < NAMED_CONFLICTS) {
      const time = new Date(timestampAt(view, a)).toISOString();
      const place = `lines ${lineAt(view, a)} and ${lineAt(view, b)} give ${formatLabels(labels)}`;
      const [first, second] = [this.describe(0), this.describe(1)];
      if (order === 0) this.firstCopy = `${place} the same sample at ${time}. One was kept`;
      else
        this.conflicts.push(
          `${place} both ${first} and ${second} at ${time}. The greater, on line ${lineAt(view, order > 0 ? a : b)}, was kept`,
        );
    }
    return order >= 0 ? a : b;
  }

  private describe(index: number): string {
    const { pair } = this;
    if (pair.isStaleAt(index)) return 'a stale marker';
    return pair.histogramAt(index) === undefined ? formatFloat(pair.values[index]) : 'a histogram';
  }
}
