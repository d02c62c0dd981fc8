/** What users get as `sediment-tsdb/analytics`. Other workspaces import index.ts. */

export { type AggregateOptions, aggregate } from './aggregate.js';
export {
  type CorrelateOptions,
  type CorrelateResult,
  type Correlation,
  correlate,
} from './correlate.js';
export { type DownsampleOptions, type DownsampleResult, downsample } from './downsample.js';
export type { Operation } from './operations.js';
export type { PlotOptions, PlotSeries } from './plot/chart.js';
export { plotSvg } from './plot/plot-svg.js';
export { plotText, type TextPlotOptions } from './plot/plot-text.js';
export { type ExposeOptions, exposeStats, type WritableRegistry } from './registry/expose-stats.js';
export {
  type ReadableRegistry,
  type Recorder,
  type RecordOptions,
  recordRegistry,
} from './registry/record-registry.js';
export type { SteppedSeries } from './stepped-series.js';
export { type ThinOptions, thin } from './thin.js';
