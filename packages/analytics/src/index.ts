export { type AggregateOptions, aggregate } from './aggregate.js';
export {
  type CorrelateOptions,
  type CorrelateResult,
  type Correlation,
  correlate,
} from './correlate.js';
export { OPERATIONS, type Operation } from './operations.js';
export type { SteppedSeries } from './stepped-series.js';
export { type ThinOptions, thin } from './thin.js';
