import { HttpError } from '../http/http-error.js';
import type { Span } from '../time-unit.js';

const SECONDS = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const RFC_3339 = /^(\d{4}-\d\d-\d\d)T\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)$/;
/** Go clients say "all time" with years of nine digits. */
const END_OF_TIME = /^-?\d{9}-\d\d-\d\dT[\d:.]+Z$/;

/** `start` and `end`, each in seconds or RFC 3339. */
export function spanOf(parameters: URLSearchParams): Span {
  return {
    start: timeOf(parameters, 'start') ?? -Infinity,
    end: timeOf(parameters, 'end') ?? Infinity,
  };
}

/** A count of which 0 means the same as none. */
export function countOf(parameters: URLSearchParams, name: string): number | undefined {
  const text = parameters.get(name) || '0';
  if (!/^\d+$/.test(text)) throw badParameter(name, `${JSON.stringify(text)} is no whole number`);
  return Number(text) || undefined;
}

export function badParameter(name: string, reason: string): HttpError {
  return new HttpError(400, `invalid parameter "${name}": ${reason}`);
}

function timeOf(parameters: URLSearchParams, name: string): number | undefined {
  const text = parameters.get(name);
  if (!text) return undefined;
  if (SECONDS.test(text)) return Math.round(Number(text) * 1000);
  if (END_OF_TIME.test(text)) return text.startsWith('-') ? -Infinity : Infinity;
  const [, day] = RFC_3339.exec(text) ?? [];
  // JavaScript would take the 30th of February for a day in March.
  const isDay = day !== undefined && new Date(day).toJSON()?.startsWith(day);
  if (isDay && !Number.isNaN(Date.parse(text))) return Date.parse(text);
  throw badParameter(name, `${JSON.stringify(text)} is neither seconds nor an RFC 3339 time`);
}
