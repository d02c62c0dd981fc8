import { TsdbError } from '@sediment-tsdb/bytes';
import type { Interval } from '@sediment-tsdb/chunkenc';
import type { Database, Duration, Selector, Time, TimeRange } from '@sediment-tsdb/db';
import { formatLabels, type LabelList, labelValue } from '@sediment-tsdb/labels';
import { extentOf, noSamples, Scan } from './scan.js';
import { leastCommonMultiple, ROUND_STEPS, roundStep } from './steps.js';
import { Field, type Summaries } from './summaries.js';

/** The series that others are compared with, as its finite averages per step. */
export interface Target {
  readonly labels: LabelList;
  readonly stepMs: number;
  readonly starts: Float64Array;
  readonly means: Float64Array;
}

export const MEAN_FIELDS: readonly Field[] = [Field.sum, Field.count, Field.min, Field.max];

const MAX_DEFAULT_STEPS = 1000;
const MAX_NAMED = 3;

export function meanAt(steps: Summaries, row: number): number {
  const sum = steps.get(row, Field.sum);
  const min = steps.get(row, Field.min);
  // A division would give a constant series rounding noise, which then correlates with something.
  const isLevel = min === steps.get(row, Field.max) && !Number.isNaN(sum);
  return isLevel ? min : sum / steps.get(row, Field.count);
}

/** Reads the one series that matches, in a step that `candidates` can be read in too. */
export function readTarget(
  db: Database<Time>,
  selector: Selector,
  options: TimeRange<Time> & { readonly step?: Duration },
  candidates: Scan,
): Target {
  const scan = new Scan(db, selector, options, MEAN_FIELDS);
  try {
    if (!scan.advance()) throw noSamples(selector);
    const { labels, scale } = scan;
    let stepMs: number;
    if (options.step === undefined) {
      const extent = extentOf(db, selector, options, { minTime: -Infinity, maxTime: Infinity });
      const unitMs = leastCommonMultiple(scan.unitMs, candidates.unitMs);
      stepMs = defaultStep(scan, extent, unitMs);
    } else {
      stepMs = scan.checkStep(candidates.checkStep(options.step));
    }

    const steps = scan.summarize(scale.fromMs(stepMs));
    const rows = Array.from({ length: steps.length }, (_, row) => row).filter((row) =>
      Number.isFinite(meanAt(steps, row)),
    );
    const starts = Float64Array.from(rows, (row) => steps.get(row, Field.start));
    const means = Float64Array.from(rows, (row) => meanAt(steps, row));

    const matches = [labels];
    while (matches.length <= MAX_NAMED && scan.advance()) matches.push(scan.labels);
    if (matches.length > 1) throw ambiguous(selector, matches);
    return { labels, stepMs, starts, means };
  } finally {
    scan.close();
  }
}

/** A step for the series that the scan stands on, in milliseconds. */
function defaultStep(scan: Scan, extent: Interval, unitMs: number): number {
  const { scale } = scan;
  const whole = scan.summarize(scale.fromMs(roundStep(extent, 2, unitMs, scale)));
  let samples = 0;
  for (let row = 0; row < whole.length; row++) samples += whole.get(row, Field.count);
  // With no more steps than samples, series that are scraped at other moments still pair up.
  let stepMs = roundStep(extent, Math.min(samples + 2, MAX_DEFAULT_STEPS), unitMs, scale);

  // Long gaps leave few of those steps with values, so shorten them while that gives more.
  const most = Math.min(samples / 2, MAX_DEFAULT_STEPS);
  let filled = scan.summarize(scale.fromMs(stepMs)).length;
  for (const finer of ROUND_STEPS.filter((ms) => ms < stepMs && ms % unitMs === 0).reverse()) {
    const { length } = scan.summarize(scale.fromMs(finer));
    if (length > most) break;
    if (length > filled) [stepMs, filled] = [finer, length];
    // Samples that come in bunches gain nothing from steps that only lose them their partners.
    else if (4 * finer <= stepMs) break;
  }
  return stepMs;
}

function ambiguous(selector: Selector, matches: readonly LabelList[]): TsdbError {
  const names = new Set(matches.flatMap((labels) => labels.filter((_, i) => i % 2 === 0)));
  const differing = [...names].filter((name) =>
    matches.some((labels) => labelValue(labels, name) !== labelValue(matches[0], name)),
  );
  const shown = matches.slice(0, MAX_NAMED).map(formatLabels).join(', ');
  return new TsdbError(
    'INVALID_ARGUMENT',
    `the target ${[selector].flat().join(' or ')} must be one series, but matches ${shown}` +
      `${matches.length > MAX_NAMED ? ' and more' : ''}. Add a matcher for ${differing.join(' or ')}.`,
  );
}
