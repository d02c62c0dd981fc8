import { TsdbError } from '@sediment-tsdb/bytes';
import { type HistogramInput, toHistogram } from '@sediment-tsdb/chunkenc';
import { type Batch, type Head, isSameMetadata, type Metadata } from '@sediment-tsdb/head';
import { formatLabels, type Labels, toLabelList } from '@sediment-tsdb/labels';
import { METRIC_TYPES } from '@sediment-tsdb/wal';
import type { Appender, Row } from './appender.js';
import { checkKeys, invalid, oneOf } from './arguments.js';
import type { Store } from './store.js';
import { MAX_STORED_TIME, type Time, type TimeScale } from './time-scale.js';

/** The database's side of an appender. */
export interface CommitTarget {
  /** Throws if the database no longer takes writes. */
  checkWritable(): void;
  commit(batch: Batch): void;
}

const ROW_KEYS = ['metric', 'labels', 'timestamp', 'value', 'histogram', 'stale', 'startTime'];
/** The OpenMetrics limit, past which Prometheus drops an exemplar. */
const MAX_EXEMPLAR_CHARACTERS = 128;
const NO_LABELS: Labels = {};

export class HeadAppender implements Appender<Time> {
  readonly #store: Store;
  readonly #target: CommitTarget;
  readonly #series: Head['series'];
  readonly #scale: TimeScale;
  #batch: Batch | undefined;
  /** The latest time allowed when the clock was last read. */
  #horizon = -Infinity;
  /** A positive whole timestamp up to this needs no conversion and no further check. */
  #plainHorizon = -Infinity;

  constructor(store: Store, target: CommitTarget) {
    this.#store = store;
    this.#target = target;
    this.#series = store.head.series;
    this.#scale = store.settings.scale;
  }

  append(
    labels: Labels,
    timestamp: Time | Date,
    value: number,
    ref?: number,
    startTime?: Time | Date,
  ): number {
    const isPlain =
      startTime === undefined &&
      typeof value === 'number' &&
      typeof timestamp === 'number' &&
      Number.isInteger(timestamp) &&
      timestamp > 0 &&
      timestamp <= this.#plainHorizon;
    if (isPlain && this.#batch?.extend(ref, timestamp, value)) return ref as number;
    return this.#appendFloat(labels, timestamp, value, ref, startTime);
  }

  appendHistogram(
    labels: Labels,
    timestamp: Time | Date,
    histogram: HistogramInput,
    ref?: number,
    startTime?: Time | Date,
  ): number {
    const batch = this.#batch ?? this.#begin();
    const slot = this.#series.slotOf(ref) ?? this.#series.resolve(labels);
    const start = startTime === undefined ? 0 : this.#scale.toStored(startTime);
    batch.samples.pushHistogram(this.#storedTime(slot, timestamp), toHistogram(histogram));
    return this.#admit(batch, slot, start);
  }

  appendStale(labels: Labels, timestamp: Time | Date, ref?: number): number {
    const batch = this.#batch ?? this.#begin();
    const slot = this.#series.slotOf(ref) ?? this.#series.resolve(labels);
    batch.samples.pushStale(this.#storedTime(slot, timestamp));
    return this.#admit(batch, slot, 0);
  }

  appendExemplar(
    labels: Labels,
    exemplar: Parameters<Appender<Time>['appendExemplar']>[1],
    ref?: number,
  ): number {
    const batch = this.#batch ?? this.#begin();
    checkKeys('exemplar field', exemplar, ['timestamp', 'value', 'labels']);
    const hasLabels = Object.values(exemplar.labels ?? NO_LABELS).some((value) => value !== '');
    const list = hasLabels ? toLabelList(exemplar.labels as Labels) : [];
    if ([...list.join('')].length > MAX_EXEMPLAR_CHARACTERS) {
      const reason = `the labels of an exemplar may have ${MAX_EXEMPLAR_CHARACTERS} characters in all`;
      throw new TsdbError('LIMIT_EXCEEDED', `${reason}, and ${formatLabels(list)} has more`);
    }
    const slot = this.#series.slotOf(ref) ?? this.#series.resolve(labels);
    const timestamp = this.#storedTime(slot, exemplar.timestamp);
    batch.exemplars.push({ slot, timestamp, value: checkValue(exemplar.value), labels: list });
    return this.#series.handle(slot);
  }

  setMetadata(labels: Labels, fields: Partial<Metadata>, ref?: number): number {
    const batch = this.#batch ?? this.#begin();
    checkKeys('metadata field', fields, ['type', 'unit', 'help']);
    const { unit = '', help = '' } = fields;
    if (typeof unit !== 'string') throw invalid('unit', unit, 'text');
    if (typeof help !== 'string') throw invalid('help', help, 'text');
    const metadata = { type: oneOf('type', fields.type ?? 'unknown', METRIC_TYPES), unit, help };
    const slot = this.#series.slotOf(ref) ?? this.#series.resolve(labels);
    const isKnown =
      batch.metadata.length === 0 && isSameMetadata(this.#store.head.metadataOf(slot), metadata);
    if (!isKnown) batch.metadata.push({ slot, ...metadata });
    return this.#series.handle(slot);
  }

  commit(): void {
    const batch = this.#batch;
    this.#batch = undefined;
    this.#target.checkWritable();
    if (batch !== undefined) this.#target.commit(batch);
  }

  rollback(): void {
    if (this.#batch !== undefined) this.#store.head.rollback(this.#batch);
    this.#batch = undefined;
  }

  /** Commits all of the rows, or throws and commits none. */
  insert(rows: Iterable<Row<Time>>): void {
    const batch = this.#begin();
    const now = this.#scale.fromStored(this.#store.now());
    try {
      for (const row of rows) this.#addRow(batch, row, now);
    } catch (error) {
      this.rollback();
      throw error;
    }
    this.commit();
  }

  #appendFloat(
    labels: Labels,
    timestamp: Time | Date,
    value: number,
    ref: number | undefined,
    startTime: Time | Date | undefined,
  ): number {
    const batch = this.#batch ?? this.#begin();
    const slot = this.#series.slotOf(ref) ?? this.#series.resolve(labels);
    const start = startTime === undefined ? 0 : this.#scale.toStored(startTime);
    batch.samples.push(this.#storedTime(slot, timestamp), checkValue(value));
    return this.#admit(batch, slot, start);
  }

  #addRow(batch: Batch, row: Row<Time>, now: Time): void {
    // A misspelt key matters only if something is missing, and this is the hot path otherwise.
    const isNamed = row?.metric !== undefined || row?.labels?.__name__ !== undefined;
    if (
      !isNamed ||
      row.timestamp === undefined ||
      row.labels === undefined ||
      row.value === undefined
    ) {
      checkKeys('row field', row, ROW_KEYS);
    }
    const { metric, labels = NO_LABELS, timestamp = now, value, histogram, stale, startTime } = row;
    if (
      Number(value !== undefined) + Number(histogram !== undefined) + Number(stale === true) !==
      1
    ) {
      throw new TsdbError(
        'INVALID_ARGUMENT',
        'a row must have exactly one of value, histogram and stale',
      );
    }
    const slot =
      metric === undefined
        ? this.#series.resolve(labels)
        : this.#series.resolveMetric(metric, labels);
    const time = this.#storedTime(slot, timestamp);
    const start = startTime === undefined ? 0 : this.#scale.toStored(startTime);
    if (value !== undefined) batch.samples.push(time, checkValue(value));
    else if (histogram !== undefined) batch.samples.pushHistogram(time, toHistogram(histogram));
    else batch.samples.pushStale(time);
    this.#admit(batch, slot, start);
  }

  #begin(): Batch {
    this.#target.checkWritable();
    this.#batch = this.#store.head.begin();
    return this.#batch;
  }

  #admit(batch: Batch, slot: number, startTime: number): number {
    if (startTime !== 0) batch.samples.setStartTime(batch.samples.length - 1, startTime);
    batch.admit(slot);
    return this.#series.handle(slot);
  }

  #storedTime(slot: number, timestamp: Time | Date): number {
    const time = this.#scale.toStored(timestamp);
    if (time > this.#horizon) this.#checkFuture(slot, time);
    return time;
  }

  #checkFuture(slot: number, time: number): void {
    this.#horizon = this.#store.now() + this.#store.settings.maxFuture;
    if (this.#scale.isStoredUnit) this.#plainHorizon = Math.min(this.#horizon, MAX_STORED_TIME - 1);
    if (time <= this.#horizon) return;
    throw new TsdbError(
      'TOO_FAR_IN_FUTURE',
      `the sample of ${formatLabels(this.#series.labels(slot))} at ${this.#scale.fromStored(time)} is too far ` +
        `past the clock. Check that it is in ${this.#scale.precision}, or raise maxFuture.`,
    );
  }
}

function checkValue(value: number): number {
  if (typeof value !== 'number') throw invalid('the value', value, 'a number');
  return value;
}
