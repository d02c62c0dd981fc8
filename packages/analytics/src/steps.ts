import type { Interval } from '@sediment-tsdb/chunkenc';
import { type Duration, invalid, type TimeScale } from '@sediment-tsdb/db';
import { parseDuration } from '@sediment-tsdb/labels';

export const DAY_MS = 86_400_000;
/** In microseconds it is still an exact number, with room for a step on either side. */
const MAX_STEP_MS = 100 * 365 * DAY_MS;

const UNITS = [
  ['d', DAY_MS],
  ['h', 3_600_000],
  ['m', 60_000],
  ['s', 1000],
  ['ms', 1],
] as const;

/** Steps that people would choose, in milliseconds. */
export const ROUND_STEPS: readonly number[] = [
  ...[1, 2, 5, 10, 20, 50, 100, 200, 500],
  ...[1, 2, 5, 10, 15, 30].map((seconds) => seconds * 1000),
  ...[1, 2, 5, 10, 15, 30].map((minutes) => minutes * 60_000),
  ...[1, 2, 3, 6, 12].map((hours) => hours * 3_600_000),
  ...[1, 2, 7, 14, 30].map((days) => days * DAY_MS),
];

/** Milliseconds. `name` is what a message calls the value. */
export function parseSpan(name: string, span: Duration | undefined): number {
  let milliseconds = 0;
  try {
    milliseconds = parseDuration(span ?? 0);
  } catch {
    // Refused below, under its name.
  }
  if (milliseconds > 0 && milliseconds <= MAX_STEP_MS) return milliseconds;
  throw invalid(name, span, 'a duration from 1ms to 100y, such as "30s", "5m" or "1h"');
}

export function checkCount(name: string, count: number, least: number): number {
  if (Number.isSafeInteger(count) && count >= least) return count;
  throw invalid(name, count, `a whole number from ${least} up`);
}

/** The one spelling of a step, such as `5m` or `1h30m`. */
export function formatStep(milliseconds: number): string {
  let rest = milliseconds;
  let text = '';
  for (const [unit, size] of UNITS) {
    if (rest >= size) text += `${Math.floor(rest / size)}${unit}`;
    rest %= size;
  }
  return text;
}

/** The shortest round step in milliseconds, a multiple of `unitMs`, of which `count` cover `extent`. */
export function roundStep(
  extent: Interval,
  count: number,
  unitMs: number,
  scale: TimeScale,
): number {
  const fits = (stepMs: number): boolean => {
    const step = scale.fromMs(stepMs);
    return !(Math.floor(extent.maxTime / step) - Math.floor(extent.minTime / step) >= count);
  };
  const choices = ROUND_STEPS.includes(unitMs)
    ? ROUND_STEPS.filter((stepMs) => stepMs % unitMs === 0)
    : [unitMs];
  let stepMs = choices.find(fits) ?? Math.max(...choices);
  while (!fits(stepMs)) stepMs *= 2;
  return stepMs;
}

export function leastCommonMultiple(a: number, b: number): number {
  let [divisor, rest] = [a, b];
  while (rest > 0) [divisor, rest] = [rest, divisor % rest];
  return (a / divisor) * b;
}
