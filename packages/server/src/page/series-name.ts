import type { Database, Labels, Time } from '@sediment-tsdb/db';
import { formatLabels, Matcher, parseSelector, toLabelList } from '@sediment-tsdb/labels';

const PLAIN_METRIC = /^[a-zA-Z_:][\w:]*$/;

/** A series as people write it, `up{job="api"}`, which is also a selector. */
export function seriesName(labels: Labels): string {
  const { __name__: metric = '', ...others } = labels;
  if (!PLAIN_METRIC.test(metric)) return formatLabels(toLabelList(labels));
  return Object.keys(others).length === 0 ? metric : metric + formatLabels(toLabelList(others));
}

/** A selector for the series of that name alone, and not for those with further labels too. */
export function exactSelector(db: Database<Time>, name: string): string {
  const matchers = parseSelector(name);
  const absent = db
    .labelNames({ match: name })
    .filter((label) => !matchers.some((matcher) => matcher.name === label))
    .map((label) => new Matcher(label, '=', ''));
  return `{${[...matchers, ...absent].join()}}`;
}
