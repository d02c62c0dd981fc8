import {
  checkKeys,
  type Database,
  type Selector,
  type Time,
  type TimeRange,
} from '@sediment-tsdb/db';
import { extentOf, resultsOf, Scan } from './scan.js';
import { type Points, type SteppedSeries, toSteppedSeries } from './stepped-series.js';
import { checkCount } from './steps.js';
import { Field, type Summaries } from './summaries.js';

export interface ThinOptions<T extends Time = number> extends TimeRange<T> {
  /** The most points for one series. Default: 1,000. */
  readonly points?: number;
}

/**
 * The matching series with few enough points to draw. The range is cut into short steps, and each
 * keeps its least and its greatest sample, so that no spike is lost. The first and last stay too.
 */
export function thin<T extends Time = number>(
  db: Database<T>,
  selector: Selector,
  options: ThinOptions<T> = {},
): IterableIterator<SteppedSeries<T>> {
  checkKeys('option', options, ['points', 'minTime', 'maxTime']);
  // Two points go to the ends, and two to the extra step that an unaligned range reaches into.
  const stepCount = Math.floor(checkCount('points', options.points ?? 1000, 6) / 2) - 2;
  const scan = new Scan(db, selector, options);
  return resultsOf(scan, () => {
    const { minTime, maxTime } = extentOf(db, selector, options, scan.range);
    const unit = scan.unitMs === 1 ? 1 : scan.scale.fromMs(scan.unitMs);
    return thinAll(scan, unit * Math.max(1, Math.ceil((maxTime - minTime) / stepCount / unit)));
  }) as IterableIterator<SteppedSeries<T>>;
}

function* thinAll(scan: Scan, step: number): Generator<SteppedSeries<Time>> {
  const stepMs = step / scan.scale.fromMs(1);
  while (scan.advance()) {
    const steps = scan.summarize(step);
    if (steps.length > 0) yield toSteppedSeries(scan.labels, stepMs, extremes(steps), scan.scale);
  }
}

function extremes(steps: Summaries): Points {
  const points: Points = { times: [], values: [] };
  const keep = (row: number, time: Field, value: Field): void => {
    if (steps.get(row, time) === points.times.at(-1)) return;
    points.times.push(steps.get(row, time));
    points.values.push(steps.get(row, value));
  };
  for (let row = 0; row < steps.length; row++) {
    if (!(steps.get(row, Field.min) < steps.get(row, Field.max))) {
      // A level stretch is drawn from end to end.
      keep(row, Field.firstTime, Field.min);
      keep(row, Field.lastTime, Field.max);
    } else if (steps.get(row, Field.minTime) < steps.get(row, Field.maxTime)) {
      keep(row, Field.minTime, Field.min);
      keep(row, Field.maxTime, Field.max);
    } else {
      keep(row, Field.maxTime, Field.max);
      keep(row, Field.minTime, Field.min);
    }
  }
  keep(steps.length - 1, Field.lastTime, Field.last);
  if (steps.get(0, Field.firstTime) < points.times[0]) {
    points.times.unshift(steps.get(0, Field.firstTime));
    points.values.unshift(steps.get(0, Field.first));
  }
  return points;
}
