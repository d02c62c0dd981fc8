import { type Histogram, type HistogramInput, toHistogram } from '@sediment-tsdb/chunkenc';
import { parseNumber } from './decimal.js';
import { excerpt, invalid } from './input-error.js';

export type JsonObject = Readonly<Record<string, unknown>>;

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/** The object on a line, or `undefined` for a line with no data. */
export function parseLine(
  text: string,
  fail: (column: number, reason: string) => Error,
): JsonObject | undefined {
  // An array with an object on each line differs only in its brackets and commas.
  if (/^([[\]]?$|\/\/|```)/.test(text.trim())) return undefined;
  const json = text.endsWith(',') ? text.slice(0, -1) : text;
  let record: unknown;
  try {
    record = JSON.parse(/NaN|Infinity/.test(json) ? quoteBareWords(json) : json);
  } catch (error) {
    if (text.trim() !== '{' && !text.startsWith('[')) {
      const problem = String(error).replace(/^SyntaxError: |, (\.\.\.)?".*$| in JSON at.*$/gs, '');
      const column = Number(/position (\d+)/.exec(String(error))?.[1] ?? 0) + 1;
      throw fail(column, `not valid JSON: ${excerpt(problem).slice(1, -1)}`);
    }
  }
  if (isObject(record)) return record;
  throw fail(
    1,
    "expected a whole JSON object on each line. `jq -c .` puts each object on one line, and `jq -c '.[]'` unpacks an array.",
  );
}

/** Python writes NaN and Infinity with no quotes. */
function quoteBareWords(json: string): string {
  let quoted = false;
  return json.replace(/\\.|"|-?Infinity|NaN/g, (found) => {
    if (found === '"') quoted = !quoted;
    return quoted || /["\\]/.test(found) ? found : `"${found}"`;
  });
}

function unexpected(what: string, value: unknown): Error {
  let found = Array.isArray(value) ? 'an array' : 'an object';
  if (typeof value === 'string') found = excerpt(value);
  else if (typeof value !== 'object' || value === null) found = String(value);
  return invalid(`expected ${what}, but found ${found}`);
}

/** JSON has no NaN or infinity, so numbers may come as text. */
export function toNumber(value: unknown): number {
  if (typeof value === 'boolean' || Number.isFinite(value)) return Number(value);
  const number = typeof value === 'string' ? parseNumber(value.trim()) : undefined;
  if (number === undefined) throw unexpected('a number', value);
  return number;
}

export function toText(value: unknown, key: string): string {
  if (typeof value === 'object' && value !== null)
    throw unexpected(`text or a number in ${excerpt(key)}`, value);
  return String(value ?? '');
}

export function toBits(value: unknown): [number, number] {
  if (typeof value !== 'string' || !/^[\da-f]{16}$/i.test(value))
    throw unexpected('16 hex digits in "bits"', value);
  return [Number.parseInt(value.slice(0, 8), 16), Number.parseInt(value.slice(8), 16)];
}

export function toStartTime(value: unknown): number {
  if (typeof value === 'number' && Number.isInteger(value) && Math.abs(value) <= 2 ** 52)
    return value;
  throw unexpected('whole milliseconds in "startTimeMs"', value);
}

export function histogramFromJson(value: unknown): Histogram {
  if (!isObject(value)) throw unexpected('an object in "histogram"', value);
  const revive = (field: unknown): unknown =>
    typeof field === 'string' ? (parseNumber(field) ?? field) : field;
  const fields = Object.entries(value).map(([key, field]) => [
    key,
    Array.isArray(field) ? field.map(revive) : revive(field),
  ]);
  return toHistogram(Object.fromEntries(fields) as HistogramInput);
}
