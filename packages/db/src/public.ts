/** What users get as `sediment-tsdb/db`. Other workspaces import index.ts. */

export { type ErrorCode, type Progress, type TaskOptions, TsdbError } from '@sediment-tsdb/bytes';
export { type Histogram, type HistogramInput, isStaleMarker } from '@sediment-tsdb/chunkenc';
export type { Metadata } from '@sediment-tsdb/head';
export type { Labels } from '@sediment-tsdb/labels';
export type { Appender, Row } from './appender.js';
export { readPrecision } from './data-directory.js';
export type { Database } from './database.js';
export type { CompactOptions, CompactResult } from './maintenance/maintenance.js';
export { open } from './open.js';
export type { Duration, Logger, Options, RetentionRule } from './options.js';
export type {
  Exemplar,
  LabelOptions,
  LatestSample,
  MetricMetadata,
  SelectOptions,
  SeriesExemplars,
} from './query/reader.js';
export type { Selector } from './query/selectors.js';
export type { Series } from './query/series.js';
export type { BlockSummary, Stats } from './stats.js';
export type { Precision, Samples, Time, TimeRange } from './time-scale.js';
