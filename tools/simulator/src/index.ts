export type { Model, Write } from './model.js';
export type { Inspection, Tally, Variant } from './scenario.js';
export { failEachCall, SimulationFailure, simulate } from './simulate.js';
export { FIRST_HISTOGRAM, labelsOf, STALE } from './values.js';
