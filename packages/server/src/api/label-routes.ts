/** The routes of Prometheus's HTTP API that need no PromQL. */
import type { Database, LabelOptions, Metadata, Time } from '@sediment-tsdb/db';
import { quote } from '@sediment-tsdb/labels';
import { type Exchange, JSON_TYPE } from '../http/exchange.js';
import { HttpError } from '../http/http-error.js';
import { toTimeRange } from '../time-unit.js';
import { badParameter, countOf, spanOf } from './parameters.js';

const TRUNCATED = ['results truncated due to limit'];
const PART_LENGTH = 64 * 1024;

export async function answerSeries(exchange: Exchange, db: Database<Time>): Promise<void> {
  const parameters = await exchange.parameters();
  const { match, ...range } = scopeOf(parameters, db);
  if (match === undefined) throw badParameter('match[]', 'at least one is needed');
  const limit = countOf(parameters, 'limit') ?? Infinity;
  await exchange.stream(JSON_TYPE, seriesJson(db.series(match, range), limit));
}

export async function answerLabelNames(exchange: Exchange, db: Database<Time>): Promise<void> {
  const parameters = await exchange.parameters();
  sendList(exchange, parameters, db.labelNames(scopeOf(parameters, db)));
}

export async function answerLabelValues(exchange: Exchange, db: Database<Time>): Promise<void> {
  const name = labelName(exchange.path.split('/').at(-2) as string);
  const parameters = await exchange.parameters();
  sendList(exchange, parameters, db.labelValues(name, scopeOf(parameters, db)));
}

export async function answerMetadata(exchange: Exchange, db: Database<Time>): Promise<void> {
  const parameters = await exchange.parameters();
  const wanted = parameters.get('metric');
  const limit = countOf(parameters, 'limit');
  const byMetric = new Map<string, Metadata[]>();
  for (const { metric, ...metadata } of db.metadata(
    wanted ? `{__name__=${quote(wanted)}}` : '{}',
  )) {
    byMetric.set(metric, [...(byMetric.get(metric) ?? []), metadata]);
  }
  exchange.sendData(Object.fromEntries([...byMetric].slice(0, limit)));
}

function scopeOf(parameters: URLSearchParams, db: Database<Time>): LabelOptions<Time> {
  const match = parameters.getAll('match[]');
  return { ...toTimeRange(db.precision, spanOf(parameters)), ...(match.length > 0 && { match }) };
}

function sendList(exchange: Exchange, parameters: URLSearchParams, list: string[]): void {
  const limit = countOf(parameters, 'limit') ?? Infinity;
  exchange.sendData(list.slice(0, limit), list.length > limit ? TRUNCATED : undefined);
}

function* seriesJson(series: Iterable<object>, limit: number): Generator<string> {
  let part = '{"status":"success","data":[';
  let count = 0;
  for (const labels of series) {
    if (++count > limit) break;
    part += (count > 1 ? ',' : '') + JSON.stringify(labels);
    if (part.length < PART_LENGTH) continue;
    yield part;
    part = '';
  }
  yield `${part}]${count > limit ? `,"warnings":${JSON.stringify(TRUNCATED)}` : ''}}`;
}

/** In a path, Prometheus spells `a.b_c` as `U__a_2e_b__c`. */
function labelName(segment: string): string {
  try {
    const name = decodeURIComponent(segment);
    if (!name.startsWith('U__')) return name;
    return name
      .slice('U__'.length)
      .replace(/_([\da-f]*)_/gi, (_, hex) =>
        hex ? String.fromCodePoint(Number(`0x${hex}`)) : '_',
      );
  } catch {
    throw new HttpError(400, `invalid label name: ${JSON.stringify(segment)}`);
  }
}
