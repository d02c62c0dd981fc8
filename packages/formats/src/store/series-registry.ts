import { compareUtf8 } from '@sediment-tsdb/bytes';
import { type LabelList, LIMITS } from '@sediment-tsdb/labels';
import { ByteTable } from '../byte-table.js';

/** Numbers label sets from 0. A series costs four bytes a label, and no object. */
export class SeriesRegistry {
  private readonly pairIds = new Map<string, { name: string; idsByValue: Map<string, number> }>();
  private readonly pairNames: string[] = [];
  private readonly pairValues: string[] = [];
  /** Each series as the ids of its pairs. */
  private readonly series = new ByteTable();
  private readonly scratch = new Uint32Array(LIMITS.labelsPerSeries);
  private readonly scratchView = new DataView(this.scratch.buffer);

  get size(): number {
    return this.series.size;
  }

  intern(labels: LabelList): number {
    for (let i = 0; i < labels.length; i += 2)
      this.scratch[i / 2] = this.pairId(labels[i], labels[i + 1]);
    return this.series.intern(this.scratchView, 0, 2 * labels.length);
  }

  labelsOf(id: number): LabelList {
    const { series } = this;
    const labels: string[] = [];
    for (const pair of new Uint32Array(
      series.bytes.buffer,
      series.start(id),
      series.length(id) / 4,
    )) {
      labels.push(this.pairNames[pair], this.pairValues[pair]);
    }
    return labels;
  }

  /** Every id, in label order. */
  sortedIds(): Uint32Array {
    const { series, pairNames, pairValues } = this;
    const pairs = new Uint32Array(series.bytes.buffer);
    const ids = Array.from({ length: series.size }, (_, id) => id);
    ids.sort((a, b) => {
      const shared = Math.min(series.length(a), series.length(b)) / 4;
      const startA = series.start(a) / 4;
      const startB = series.start(b) / 4;
      for (let i = 0; i < shared; i++) {
        const x = pairs[startA + i];
        const y = pairs[startB + i];
        if (x !== y)
          return (
            compareUtf8(pairNames[x], pairNames[y]) || compareUtf8(pairValues[x], pairValues[y])
          );
      }
      return series.length(a) - series.length(b);
    });
    return Uint32Array.from(ids);
  }

  private pairId(name: string, value: string): number {
    let entry = this.pairIds.get(name);
    if (entry === undefined) {
      entry = { name, idsByValue: new Map() };
      this.pairIds.set(name, entry);
    }
    let id = entry.idsByValue.get(value);
    if (id === undefined) {
      // A slice of a line would keep the whole line alive.
      const copy = Buffer.from(value).toString();
      id = this.pairNames.push(entry.name) - 1;
      this.pairValues.push(copy);
      entry.idsByValue.set(copy, id);
    }
    return id;
  }
}
