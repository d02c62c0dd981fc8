import {
  checkKeys,
  type Database,
  type Duration,
  invalid,
  oneOf,
  type Selector,
  type Time,
  type TimeRange,
} from '@sediment-tsdb/db';
import { compareLabelLists, type LabelList } from '@sediment-tsdb/labels';
import { OPERATIONS, type Operation, RECIPES, type Recipe } from './operations.js';
import { extentOf, resultsOf, Scan } from './scan.js';
import { type Points, type SteppedSeries, toSteppedSeries } from './stepped-series.js';
import { checkCount, roundStep } from './steps.js';
import { Field } from './summaries.js';

export interface AggregateOptions<T extends Time = number> extends TimeRange<T> {
  readonly operation: Operation;
  /** Default: the shortest round step that gives at most `points`, and that roll-ups can serve. */
  readonly step?: Duration;
  /** Used in place of `step`. Default: 1,000. */
  readonly points?: number;
  /** Joins the series that agree on these labels. `[]` joins all. Default: none are joined. */
  readonly by?: readonly string[];
}

interface Group {
  readonly labels: LabelList;
  /** By the start of the step. */
  readonly totals: Map<number, { value: number; count: number }>;
}

const KEYS = ['operation', 'step', 'points', 'by', 'minTime', 'maxTime'];

/**
 * One value a step for each matching series or group, in label order, from raw samples and roll-ups
 * alike. Steps are aligned to the epoch and are dated by their start, which they include. One with
 * no values is left out. Like `select`, it sees the commits made before the call.
 */
export function aggregate<T extends Time = number>(
  db: Database<T>,
  selector: Selector,
  options: AggregateOptions<T>,
): IterableIterator<SteppedSeries<T>> {
  checkKeys('option', options, KEYS);
  const { step, points, by } = options;
  const recipe = RECIPES[oneOf('operation', options.operation, OPERATIONS)];
  if (step !== undefined && points !== undefined) {
    throw invalid('points', points, 'left out if there is a step');
  }
  const count = checkCount('points', points ?? 1000, 2);
  if (by !== undefined && !(Array.isArray(by) && by.every((name) => typeof name === 'string'))) {
    throw invalid('by', by, 'an array of label names, such as ["host"]');
  }

  const scan = new Scan(db, selector, options, recipe.fields);
  return resultsOf(scan, () => {
    const stepMs =
      step === undefined
        ? roundStep(extentOf(db, selector, options, scan.range), count, scan.unitMs, scan.scale)
        : scan.checkStep(step);
    return by === undefined ? bySeries(scan, stepMs, recipe) : byGroup(scan, stepMs, recipe, by);
  }) as IterableIterator<SteppedSeries<T>>;
}

function* bySeries(scan: Scan, stepMs: number, recipe: Recipe): Generator<SteppedSeries<Time>> {
  while (scan.advance()) {
    const points: Points = { times: [], values: [] };
    visitSteps(scan, stepMs, recipe, (start, value, count) => {
      points.times.push(start);
      points.values.push(recipe.isMean ? value / count : value);
    });
    if (points.times.length > 0) yield toSteppedSeries(scan.labels, stepMs, points, scan.scale);
  }
}

function* byGroup(
  scan: Scan,
  stepMs: number,
  recipe: Recipe,
  names: readonly string[],
): Generator<SteppedSeries<Time>> {
  const groups = new Map<string, Group>();
  while (scan.advance()) {
    const labels = scan.labels.filter((_, i, list) => names.includes(list[i - (i % 2)]));
    const key = JSON.stringify(labels);
    const group: Group = groups.get(key) ?? { labels, totals: new Map() };
    visitSteps(scan, stepMs, recipe, (start, value, count) => {
      const total = group.totals.get(start);
      if (total === undefined) {
        group.totals.set(start, { value, count });
      } else {
        total.value = recipe.combine(total.value, value);
        total.count += count;
      }
    });
    if (group.totals.size > 0) groups.set(key, group);
  }
  const sorted = [...groups.values()].sort((a, b) => compareLabelLists(a.labels, b.labels));
  for (const { labels, totals } of sorted) {
    const entries = [...totals].sort(([a], [b]) => a - b);
    const times = entries.map(([start]) => start);
    const values = entries.map(([, { value, count }]) => (recipe.isMean ? value / count : value));
    yield toSteppedSeries(labels, stepMs, { times, values }, scan.scale);
  }
}

function visitSteps(
  scan: Scan,
  stepMs: number,
  recipe: Recipe,
  visit: (start: number, value: number, count: number) => void,
): void {
  const steps = scan.summarize(scan.scale.fromMs(stepMs));
  const second = scan.scale.fromMs(1000);
  for (let row = 0; row < steps.length; row++) {
    const value = recipe.value(steps, row, second);
    if (value !== undefined) visit(steps.get(row, Field.start), value, steps.get(row, Field.count));
  }
}
