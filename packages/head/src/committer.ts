import { coversAll, type Interval } from '@sediment-tsdb/chunkenc';
import {
  encodeExemplars,
  encodeMetadata,
  encodeSeries,
  encodeTombstones,
  RecordEncoder,
} from '@sediment-tsdb/wal';
import { withRefs } from './annotations.js';
import type { Batch } from './batch.js';
import type { HeadLog } from './head-log.js';
import type { HeadState } from './head-state.js';
import type { SeriesTable } from './series-table.js';

const SERIES_PER_RECORD = 2000;

/** Changes the head: first the log, which may fail, and then memory, which cannot. */
export class Committer {
  private readonly state: HeadState;
  private readonly log: HeadLog;
  private readonly encoder = new RecordEncoder();
  /** The series that have just been given a ref, which the log has yet to name. */
  private unnamed: number[] = [];

  constructor(state: HeadState, log: HeadLog) {
    this.state = state;
    this.log = log;
  }

  /**
   * The samples of a commit go to exactly one log, so that a crash keeps all or none of them. If
   * any is late, they all travel as late samples.
   */
  commit(batch: Batch): void {
    const { ordered, late, annotations, series } = this.state;
    const { columns, samples, slots, metadata, exemplars } = batch;
    this.state.makeRoom();
    const inOrder = batch.isInOrder();
    this.state.lastWriter = batch.id;

    columns.reserve(0);
    let described: Uint8Array[] = [];
    let exemplified: Uint8Array[] = [];
    this.append(() => {
      this.fillRefs(batch);
      for (const { slot } of [...metadata, ...exemplars]) this.refOf(slot);
      if (metadata.length > 0) described = [encodeMetadata(withRefs(series, metadata))];
      if (exemplars.length > 0) exemplified = [encodeExemplars(withRefs(series, exemplars))];
      return inOrder ? [...described, ...this.encoder.samples(columns), ...exemplified] : [];
    });
    if (!inOrder)
      this.log.appendLate(this.encoder.samples(columns), [...described, ...exemplified]);

    if (inOrder) ordered.append(slots, samples);
    else for (let i = 0; i < samples.length; i++) late.append(slots[i], samples, i);
    for (const item of metadata) annotations.describe(item);
    for (const item of exemplars) annotations.addExemplar(item);
  }

  /** Hides in-order samples. */
  delete(slots: Uint32Array, range: Interval): void {
    const { ordered } = this.state;
    const tombstones = [...slots].flatMap((slot) => {
      const clamped = ordered.clamp(slot, range);
      if (clamped === undefined) return [];
      const hidden = ordered.deletions(slot, Infinity);
      return coversAll(hidden, clamped.minTime, clamped.maxTime) ? [] : [{ slot, ...clamped }];
    });
    if (tombstones.length === 0) return;
    this.append(() => [
      encodeTombstones(tombstones.map((t) => ({ ...t, ref: this.refOf(t.slot) }))),
    ]);
    this.state.detachViews();
    for (const { slot, minTime, maxTime } of tombstones) ordered.delete(slot, { minTime, maxTime });
  }

  /** Logs the records, behind those that name any series that `encode` gives a ref. */
  private append(encode: () => Uint8Array[]): void {
    const { series } = this.state;
    try {
      const records = encode();
      if (this.unnamed.length > 0) records.unshift(...seriesRecords(series, this.unnamed));
      this.log.append(records);
    } catch (error) {
      for (const slot of this.unnamed) series.setLogRef(slot, 0);
      throw error;
    } finally {
      if (this.unnamed.length > 0) this.unnamed = [];
    }
  }

  private fillRefs({ columns: { refs, length }, slots }: Batch): void {
    const { series } = this.state;
    for (let i = 0; i < length; i++) refs[i] = series.logRef(slots[i]) || this.refOf(slots[i]);
  }

  private refOf(slot: number): number {
    const { series } = this.state;
    if (series.logRef(slot) === 0) {
      series.setLogRef(slot, ++series.lastRef);
      this.unnamed.push(slot);
    }
    return series.logRef(slot);
  }
}

/** The records that name the series in the log. */
export function* seriesRecords(
  series: SeriesTable,
  slots: readonly number[],
): Generator<Uint8Array> {
  for (let i = 0; i < slots.length; i += SERIES_PER_RECORD) {
    const part = slots.slice(i, i + SERIES_PER_RECORD);
    yield encodeSeries(
      part.map((slot) => ({ ref: series.logRef(slot), labels: series.labels(slot) })),
    );
  }
}
