export { type ErrorCode, type Progress, type TaskOptions, TsdbError } from '@sediment-tsdb/bytes';
export { type Histogram, type HistogramInput, isStaleMarker } from '@sediment-tsdb/chunkenc';
export type { Metadata } from '@sediment-tsdb/head';
export type { Labels } from '@sediment-tsdb/labels';
export type { Appender, Row } from './appender.js';
export { checkKeys, invalid, oneOf } from './arguments.js';
export { isBlockFolder, readPrecision } from './data-directory.js';
export type { Database } from './database.js';
export type { Environment } from './environment.js';
export type { Extension } from './extension.js';
export type { CompactOptions, CompactResult } from './maintenance/maintenance.js';
export { type ExtensionHost, open, openWith, type Setup } from './open.js';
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
export { type StagedBlocks, stageBlocks } from './staging.js';
export type { BlockSummary, Stats } from './stats.js';
export {
  type Precision,
  type Samples,
  type Time,
  type TimeRange,
  TimeScale,
} from './time-scale.js';
