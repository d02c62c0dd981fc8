import { parseDuration, toLabelList } from '@sediment-tsdb/labels';
import {
  type BackfillOptions,
  DATE_ORDERS,
  IMPORT_FORMATS,
  type ImportOptions,
  TIME_UNITS,
} from './read/import-options.js';
import { invalid } from './read/input-error.js';
import { TimeZone } from './table/time-zone.js';
import { EXPORT_FORMATS } from './write/format-writer.js';

type Rule = readonly [expected: string, test: (value: unknown) => boolean];

const TEXT: Rule = ['text that is not empty', (value) => typeof value === 'string' && value !== ''];
const NAMES: Rule = ['a list of names', (value) => Array.isArray(value) && value.every(TEXT[1])];
const DURATION: Rule = ['a duration', (value) => parseDuration(value as string | number) >= 0];

function oneOf(values: readonly string[]): Rule {
  return [
    `one of ${values.map((value) => `"${value}"`).join(', ')}`,
    (value) => values.includes(value as string),
  ];
}

export const BACKFILL_RULES: Readonly<Record<keyof BackfillOptions, Rule>> = {
  signal: ['an AbortSignal', (value) => value instanceof AbortSignal],
  onProgress: ['a function', (value) => typeof value === 'function'],
  dryRun: ['true or false', (value) => typeof value === 'boolean'],
  maxBlockDuration: DURATION,
  labels: [
    'an object of labels',
    (value) =>
      typeof value === 'object' &&
      !Array.isArray(value) &&
      toLabelList({ ...value, __name__: 'any' }).length > 0,
  ],
};

export const IMPORT_RULES: Readonly<Record<keyof ImportOptions, Rule>> = {
  ...BACKFILL_RULES,
  format: oneOf(IMPORT_FORMATS),
  encoding: TEXT,
  maxFuture: DURATION,
  time: [
    'whole milliseconds',
    (value) => Number.isInteger(value) && Math.abs(value as number) <= 2 ** 52,
  ],
  timeUnit: oneOf(TIME_UNITS),
  timezone: [
    'a time zone',
    (value) => typeof value === 'string' && new TimeZone(value).name !== '',
  ],
  dateOrder: oneOf(DATE_ORDERS),
  metric: TEXT,
  delimiter: [
    'one character, or "tab"',
    (value) => typeof value === 'string' && /^([^"\r\n]|tab|\\t)$/.test(value),
  ],
  decimal: oneOf(['.', ',']),
  headerLine: ['a line number, or 0', (value) => Number.isInteger(value) && (value as number) >= 0],
  timeColumn: TEXT,
  labelColumns: NAMES,
  valueColumns: NAMES,
  ignoreColumns: NAMES,
};

export const EXPORT_RULES: Readonly<Record<string, Rule>> = {
  signal: BACKFILL_RULES.signal,
  onProgress: BACKFILL_RULES.onProgress,
  format: oneOf(EXPORT_FORMATS),
};

export function checkOptions(options: object, rules: Readonly<Record<string, Rule>>): void {
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined) continue;
    if (!Object.hasOwn(rules, name)) {
      throw invalid(`unknown option "${name}". The options are ${Object.keys(rules).join(', ')}.`);
    }
    const [expected, test] = rules[name];
    if (!test(value)) throw invalid(`${name} must be ${expected}, not "${String(value)}"`);
  }
}
