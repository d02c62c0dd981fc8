import { TsdbError } from '@sediment-tsdb/bytes';
import type { Precision } from '@sediment-tsdb/db';

/** Options here may hold secrets, so a message never shows the value. */
export function invalid(name: string, expected: string): TsdbError {
  return new TsdbError('INVALID_ARGUMENT', `${name} must be ${expected}`);
}

export function checkObject(name: string, value: unknown, known?: readonly string[]): void {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) {
    throw invalid(name, 'an object');
  }
  const stranger = known && Object.keys(value).find((key) => !known.includes(key));
  if (stranger === undefined) return;
  const reason = `${name} has the unknown key ${JSON.stringify(stranger)}`;
  throw new TsdbError('INVALID_ARGUMENT', `${reason}. The known ones are ${known?.join(', ')}.`);
}

export function flag(name: string, value: unknown, fallback: boolean): boolean {
  if (value === undefined) return fallback;
  if (typeof value === 'boolean') return value;
  throw invalid(name, 'true or false');
}

export function httpUrl(name: string, value: unknown): URL {
  const text = typeof value === 'string' || value instanceof URL ? String(value) : '';
  if (/^https?:\/\//i.test(text) && URL.canParse(text)) return new URL(text);
  throw invalid(name, 'a URL that starts with http:// or https://');
}

/** Other engines would take finer times for milliseconds, and rounding would merge samples. */
export function checkMilliseconds(precision: Precision): void {
  if (precision === 'ms' || precision === 's') return;
  const reason = `the timestamps of this directory are in ${precision}, but other engines take only milliseconds`;
  throw new TsdbError('UNSUPPORTED_FORMAT', reason);
}
