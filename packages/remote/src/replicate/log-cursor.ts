import { isBefore } from './log-range.js';
import { LOG_NAMES, type Positions } from './logs.js';

/** How much of the logs a receiver has. */
export interface LogCursor {
  /** It has all before this. */
  readonly from: Positions;
  /** It also has the first `done`, in order of time, of the samples from there to `end`. */
  readonly begun?: { readonly end: Positions; readonly done: number };
}

export function hasRecordsBetween(from: Positions, until: Positions): boolean {
  return LOG_NAMES.some((log) => isBefore(from[log], until[log]));
}

export function isSamePlace(a: Positions, b: Positions): boolean {
  return !hasRecordsBetween(a, b) && !hasRecordsBetween(b, a);
}
