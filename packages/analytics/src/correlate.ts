import { runTask, type Task, type TaskOptions, TsdbError } from '@sediment-tsdb/bytes';
import {
  checkKeys,
  type Database,
  type Duration,
  type Selector,
  type Time,
  type TimeRange,
} from '@sediment-tsdb/db';
import {
  compareLabelLists,
  formatLabels,
  fromLabelList,
  type LabelList,
} from '@sediment-tsdb/labels';
import { MEAN_FIELDS, readTarget, type Target } from './correlation-target.js';
import { Pairs } from './pairs.js';
import { pearson } from './pearson.js';
import { noSamples, Scan } from './scan.js';
import { checkCount, formatStep } from './steps.js';

export interface CorrelateOptions<T extends Time = number> extends TimeRange<T>, TaskOptions {
  /** The series to compare with the target. Default: all. */
  readonly match?: Selector;
  /** Default: a round step no shorter than the target's interval, for at most 1,000 steps with values. */
  readonly step?: Duration;
  /** How many series to return. Default: 10. */
  readonly limit?: number;
  /** The fewest steps that a series must share with the target. Default: a tenth, and at least 3. */
  readonly minOverlap?: number;
}

export interface Correlation {
  readonly labels: Record<string, string>;
  /** From -1 to 1. */
  readonly correlation: number;
  /** The steps in which both it and the target have a finite average. */
  readonly overlap: number;
}

export interface CorrelateResult {
  readonly target: Record<string, string>;
  /** In milliseconds. */
  readonly step: number;
  /** The series that have a correlation. Constant ones and those with too little overlap do not. */
  readonly compared: number;
  /** The strongest first, whatever its sign. */
  readonly matches: Correlation[];
}

const KEYS = ['match', 'step', 'limit', 'minOverlap', 'minTime', 'maxTime', 'signal', 'onProgress'];
const STEPS_PER_PAUSE = 50_000;

/**
 * Finds the series whose averages per step have the largest absolute Pearson correlation with those
 * of `target`, a selector of one series. It holds one series at a time.
 */
export async function correlate<T extends Time = number>(
  db: Database<T>,
  target: Selector,
  options: CorrelateOptions<T> = {},
): Promise<CorrelateResult> {
  checkKeys('option', options, KEYS);
  const { match = '{}' } = options;
  const limit = checkCount('limit', options.limit ?? 10, 1);
  const scan = new Scan(db, match, options, MEAN_FIELDS);
  try {
    const found = readTarget(db, target, options, scan);
    const tenth = Math.max(3, Math.ceil(found.means.length / 10));
    const minOverlap = checkCount('minOverlap', options.minOverlap ?? tenth, 2);
    checkTarget(found, minOverlap);
    const { compared, matches, isEmpty } = await runTask(
      search(scan, found, limit, minOverlap),
      options,
    );
    if (isEmpty) throw noSamples(match);
    return { target: fromLabelList(found.labels), step: found.stepMs, compared, matches };
  } finally {
    scan.close();
  }
}

function checkTarget({ labels, stepMs, means }: Target, minOverlap: number): void {
  const [name, step] = [formatLabels(labels), formatStep(stepMs)];
  if (means.length < minOverlap) {
    const reason = `${name} has values in ${means.length} of the ${minOverlap} steps of ${step} that are needed`;
    throw new TsdbError('INVALID_ARGUMENT', `${reason}. Shorten the step, or widen the range.`);
  }
  if (means.every((mean) => mean === means[0])) {
    const reason = `${name} averages ${means[0]} in every step of ${step}, so nothing correlates with it`;
    throw new TsdbError('INVALID_ARGUMENT', `${reason}. Choose another series or range.`);
  }
}

function* search(
  scan: Scan,
  target: Target,
  limit: number,
  minOverlap: number,
): Task<{ compared: number; matches: Correlation[]; isEmpty: boolean }> {
  const step = scan.scale.fromMs(target.stepMs);
  const pairs = new Pairs(target);
  const ranking = new Ranking(limit);
  let seen = 0;
  let compared = 0;
  let work = 0;
  while (scan.advance()) {
    seen++;
    if (compareLabelLists(scan.labels, target.labels) === 0) continue;
    const samples = scan.plainSamples();
    const overlap =
      samples === undefined ? pairs.align(scan.summarize(step)) : pairs.alignSamples(samples, step);
    const correlation = overlap < minOverlap ? Number.NaN : pearson(pairs.x, pairs.y, overlap);
    if (!Number.isNaN(correlation)) {
      compared++;
      ranking.offer(scan.labels, correlation, overlap);
    }
    work += target.means.length + 100;
    if (work < STEPS_PER_PAUSE) continue;
    work = 0;
    yield { stage: 'correlate', done: seen, total: 0 };
  }
  return { compared, matches: ranking.finish(), isEmpty: seen === 0 };
}

/** The strongest correlations so far. Of equal ones, the first offered stays. */
class Ranking {
  private readonly limit: number;
  private kept: Correlation[] = [];
  private weakest = -1;

  constructor(limit: number) {
    this.limit = limit;
  }

  offer(labels: LabelList, correlation: number, overlap: number): void {
    if (Math.abs(correlation) <= this.weakest) return;
    this.kept.push({ labels: fromLabelList(labels), correlation, overlap });
    if (this.kept.length < 2 * this.limit) return;
    this.kept = this.finish();
    this.weakest = Math.abs(this.kept[this.limit - 1].correlation);
  }

  finish(): Correlation[] {
    return this.kept
      .toSorted((a, b) => Math.abs(b.correlation) - Math.abs(a.correlation))
      .slice(0, this.limit);
  }
}
