import type { Interval } from '@sediment-tsdb/chunkenc';
import { type LabelList, labelValue } from '@sediment-tsdb/labels';
import { encodeExemplars, encodeMetadata, type MetricType } from '@sediment-tsdb/wal';
import type { SeriesTable } from './series-table.js';

export interface Metadata {
  readonly type: MetricType;
  readonly unit: string;
  readonly help: string;
}

export interface SlotMetadata extends Metadata {
  readonly slot: number;
}

export interface SlotExemplar {
  readonly slot: number;
  readonly timestamp: number;
  readonly value: number;
  readonly labels: LabelList;
}

const ITEMS_PER_RECORD = 1000;

/** Exemplars and metric metadata. Blocks have no place for them, so they live in the head and log. */
export class Annotations {
  private readonly series: SeriesTable;
  private readonly maxExemplars: number;
  /** Oldest first. It runs over the limit for a while, so that dropping is cheap. */
  private queue: SlotExemplar[] = [];
  private readonly exemplarCounts = new Map<number, number>();
  private readonly metadata = new Map<number, Metadata>();
  /** For each metric name, the series that was described last. */
  private readonly lastDescribed = new Map<string, number>();

  constructor(series: SeriesTable, maxExemplars: number) {
    this.series = series;
    this.maxExemplars = maxExemplars;
  }

  /** The newest ones, in order of arrival. */
  get exemplars(): readonly SlotExemplar[] {
    this.dropOldExemplars();
    return this.queue;
  }

  addExemplar(exemplar: SlotExemplar): void {
    this.countExemplar(exemplar.slot, 1);
    if (this.queue.push(exemplar) > 1.25 * this.maxExemplars) this.dropOldExemplars();
  }

  metadataOf(slot: number): Metadata | undefined {
    return this.metadata.get(slot);
  }

  describe({ slot, type, unit, help }: SlotMetadata): void {
    const metric = this.metricOf(slot);
    const sibling = this.metadata.get(this.lastDescribed.get(metric) ?? -1);
    const metadata = { type, unit, help };
    this.metadata.set(slot, isSameMetadata(sibling, metadata) ? (sibling as Metadata) : metadata);
    this.lastDescribed.set(metric, slot);
  }

  /** Whether a series stays in the head with no samples: for its exemplars, or its metric's metadata. */
  pins(slot: number): boolean {
    if (this.exemplarCounts.has(slot)) return true;
    return this.metadata.has(slot) && this.lastDescribed.get(this.metricOf(slot)) === slot;
  }

  /** Forgets the metadata of a series that is leaving the head. */
  forget(slot: number): void {
    this.metadata.delete(slot);
  }

  /** Deletes exemplars in the range, and metadata if the range is all time. True if any went. */
  delete(slots: Uint32Array, { minTime, maxTime }: Interval): boolean {
    const before = this.exemplars.length + this.metadata.size;
    if (before === 0) return false;
    const chosen = new Set(slots);
    this.dropExemplars(
      ({ slot, timestamp }) => chosen.has(slot) && timestamp >= minTime && timestamp <= maxTime,
    );
    if (minTime === -Infinity && maxTime === Infinity) {
      for (const slot of chosen) this.metadata.delete(slot);
      this.lastDescribed.clear();
      for (const slot of this.metadata.keys()) this.lastDescribed.set(this.metricOf(slot), slot);
    }
    return this.queue.length + this.metadata.size < before;
  }

  /** Everything as it is now, to be made into records later for the series that are still there. */
  capture(): () => Generator<Uint8Array> {
    const { series } = this;
    const described = [...this.metadata];
    const exemplars = [...this.exemplars];
    const lastRef = series.lastRef;
    // A slot that has been reused since has no ref, or a later one.
    const isSameSeries = ({ ref }: { ref: number }): boolean => ref > 0 && ref <= lastRef;
    return function* () {
      for (let i = 0; i < described.length; i += ITEMS_PER_RECORD) {
        const part = described
          .slice(i, i + ITEMS_PER_RECORD)
          .map(([slot, item]) => ({ slot, ...item }));
        const kept = withRefs(series, part).filter(isSameSeries);
        if (kept.length > 0) yield encodeMetadata(kept);
      }
      for (let i = 0; i < exemplars.length; i += ITEMS_PER_RECORD) {
        const kept = withRefs(series, exemplars.slice(i, i + ITEMS_PER_RECORD)).filter(
          isSameSeries,
        );
        if (kept.length > 0) yield encodeExemplars(kept);
      }
    };
  }

  private metricOf(slot: number): string {
    return labelValue(this.series.labels(slot), '__name__');
  }

  private dropOldExemplars(): void {
    const excess = this.queue.length - this.maxExemplars;
    if (excess > 0) this.dropExemplars((_, position) => position < excess);
  }

  private dropExemplars(goes: (exemplar: SlotExemplar, position: number) => boolean): void {
    for (const { slot } of this.queue.filter(goes)) this.countExemplar(slot, -1);
    this.queue = this.queue.filter((exemplar, position) => !goes(exemplar, position));
  }

  private countExemplar(slot: number, change: number): void {
    const count = (this.exemplarCounts.get(slot) ?? 0) + change;
    if (count > 0) this.exemplarCounts.set(slot, count);
    else this.exemplarCounts.delete(slot);
  }
}

export function isSameMetadata(a: Metadata | undefined, b: Metadata): boolean {
  return a !== undefined && a.type === b.type && a.unit === b.unit && a.help === b.help;
}

/** The items as the log names them. */
export function withRefs<T extends { readonly slot: number }>(
  series: SeriesTable,
  items: readonly T[],
): (T & { ref: number })[] {
  return items.map((item) => ({ ...item, ref: series.logRef(item.slot) }));
}
