/**
 * The request of remote write 1.0, before compression.
 *
 *   request:  1 series* | 3 metadata*
 *   series:   1 label* | 2 sample* | 3 exemplar* | 4 histogram*
 *   exemplar: 1 label* | 2 value double | 3 time int64
 *   metadata: 1 type enum | 2 metric string | 4 help string | 5 unit string
 */
import type { LabelList } from '@sediment-tsdb/labels';
import type { MetricType } from '@sediment-tsdb/wal';

export interface WireExemplar {
  readonly labels: LabelList;
  readonly timestamp: number;
  readonly value: number;
}

export interface WireMetadata {
  /** The name of the metric family. */
  readonly metric: string;
  readonly type: MetricType;
  readonly help: string;
  readonly unit: string;
}

/** Remote write 1.0 and 2.0 number the types as the log does. */
export { METRIC_TYPES } from '@sediment-tsdb/wal';

/** What the protocol requires of a sender. */
export const WRITE_HEADERS: Readonly<Record<string, string>> = {
  'content-encoding': 'snappy',
  'content-type': 'application/x-protobuf',
  'x-prometheus-remote-write-version': '0.1.0',
};
