/** The routes behind the selector box and the chart. */
import { correlate, thin } from '@sediment-tsdb/analytics';
import { runTask, type Task } from '@sediment-tsdb/bytes';
import type { Database, Time, TimeRange } from '@sediment-tsdb/db';
import { badParameter, countOf, spanOf } from '../api/parameters.js';
import type { Exchange } from '../http/exchange.js';
import { toMs, toTimeRange } from '../time-unit.js';
import type { Correlated, Line, Lines } from './answers.js';
import { exactSelector, seriesName } from './series-name.js';

const MAX_LINES = 20;
const MAX_POINTS = 4000;
const MAX_COMPLETIONS = 50;

/** The label names, or the values of `label`, that hold `text`. Those that start with it lead. */
export async function answerCompletions(exchange: Exchange, db: Database<Time>): Promise<void> {
  const parameters = await exchange.parameters();
  const label = parameters.get('label');
  const text = parameters.get('text')?.toLowerCase() ?? '';
  const scope = { match: parameters.get('match') || '{}' };
  const all = label ? db.labelValues(label, scope) : db.labelNames(scope);
  const leading = all.filter((each) => each.toLowerCase().startsWith(text));
  const others = all.filter((each) => each.toLowerCase().indexOf(text) > 0);
  exchange.sendData(leading.concat(others).slice(0, MAX_COMPLETIONS));
}

/** The series that match `match`, or the one that is named by `series`. */
export async function answerLines(exchange: Exchange, db: Database<Time>): Promise<void> {
  const parameters = await exchange.parameters();
  const selector = parameters.get('match') ?? namedSeries(parameters, db);
  const points = Math.min(countOf(parameters, 'points') ?? 1000, MAX_POINTS);
  const options = { ...toTimeRange(db.precision, spanOf(parameters)), points };
  exchange.sendData(await runTask(readLines(db, selector, options), { signal: exchange.signal }));
}

export async function answerCorrelated(exchange: Exchange, db: Database<Time>): Promise<void> {
  const parameters = await exchange.parameters();
  const options = { ...toTimeRange(db.precision, spanOf(parameters)), signal: exchange.signal };
  const { compared, step, matches } = await correlate(db, namedSeries(parameters, db), options);
  exchange.sendData({
    compared,
    step,
    matches: matches.map(({ labels, correlation }) => ({ name: seriesName(labels), correlation })),
  } satisfies Correlated);
}

function namedSeries(parameters: URLSearchParams, db: Database<Time>): string {
  const name = parameters.get('series');
  if (name === null) throw badParameter('series', 'it is missing');
  return exactSelector(db, name);
}

function* readLines(
  db: Database<Time>,
  selector: string,
  options: TimeRange<Time> & { points: number },
): Task<Lines> {
  const lines: Line[] = [];
  for (const { labels, step, timestamps, values } of thin(db, selector, options)) {
    if (lines.length === MAX_LINES) return { lines, hasMore: true };
    const times = [...timestamps].map((time) => toMs(db.precision, time));
    lines.push({ name: seriesName(labels), step, times, values: [...values] });
    yield;
  }
  return { lines, hasMore: false };
}
