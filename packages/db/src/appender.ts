import type { HistogramInput } from '@sediment-tsdb/chunkenc';
import type { Metadata } from '@sediment-tsdb/head';
import type { Labels } from '@sediment-tsdb/labels';
import type { Time } from './time-scale.js';

/**
 * Gathers samples for one commit, and can be used again afterwards. A call that throws refuses only
 * its own sample.
 *
 * Each call returns a ref for its series. Passing it back skips the look-up by labels. A ref is only
 * a hint: a stale one falls back to the labels. `startTime` is when a counter started counting.
 */
export interface Appender<T extends Time = number> {
  append(
    labels: Labels,
    timestamp: T | Date,
    value: number,
    ref?: number,
    startTime?: T | Date,
  ): number;
  appendHistogram(
    labels: Labels,
    timestamp: T | Date,
    histogram: HistogramInput,
    ref?: number,
    startTime?: T | Date,
  ): number;
  /** Marks the series as ended. `isStaleMarker` recognises it in results. */
  appendStale(labels: Labels, timestamp: T | Date, ref?: number): number;
  appendExemplar(
    labels: Labels,
    exemplar: { readonly timestamp: T | Date; readonly value: number; readonly labels?: Labels },
    ref?: number,
  ): number;
  /** Describes the series' metric. What is left out is `'unknown'` or empty. */
  setMetadata(labels: Labels, metadata: Partial<Metadata>, ref?: number): number;
  /** Stores everything, or throws and stores nothing. What returns survives a killed process. */
  commit(): void;
  rollback(): void;
}

/** One sample for `insert`. It has exactly one of `value`, `histogram` and `stale`. */
export interface Row<T extends Time = number> {
  /** The metric's name, unless `labels` has it as `__name__`. */
  readonly metric?: string;
  readonly labels?: Labels;
  /** Default: now. */
  readonly timestamp?: T | Date;
  readonly value?: number;
  readonly histogram?: HistogramInput;
  readonly stale?: boolean;
  readonly startTime?: T | Date;
}
