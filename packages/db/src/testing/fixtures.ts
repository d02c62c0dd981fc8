import { readFileSync, writeFileSync } from 'node:fs';
import { hasCode } from '@sediment-tsdb/bytes';
import { formatLabels } from '@sediment-tsdb/labels';
import { onTestFinished } from 'vitest';
import { type Environment, type open, openWith } from '../index.js';
import type { Options } from '../options.js';

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
/** In 2023, at the start of a block of every level up to the fifth. */
export const T0 = 2915 * 162 * HOUR;

/** A database with no background work, closed when the test ends. */
export async function openForTest(
  directory?: string,
  options: Options = {},
  environment?: Environment,
) {
  const settings = { autoCompact: false, ...options };
  const db = (await openWith(directory, settings, { environment })) as Awaited<
    ReturnType<typeof open>
  >;
  onTestFinished(() => db.close().catch(() => undefined));
  return db;
}

/** Each series as `[time, value]` pairs, by its labels. */
export function contents(results) {
  return Object.fromEntries(
    [...results].map((series) => {
      const { timestamps, values } = series.samples();
      return [formatLabels(series.labelList), [...timestamps].map((time, i) => [time, values[i]])];
    }),
  );
}

/** The `[time, value]` pairs of the one matching series, or none. */
export function pairs(db, selector, range = {}) {
  return Object.values(contents(db.select(selector, range))).flat();
}

export function countSamples(db, selector = '{}') {
  return [...db.select(selector)].reduce((sum, series) => sum + series.samples().values.length, 0);
}

/** Commits one scrape for each step: `load{host="0"}` and so on, with the minute as the value. */
export function scrape(db, { from = T0, to, step = MINUTE, hosts = 2, metric = 'load' }) {
  const app = db.appender();
  for (let time = from; time < to; time += step) {
    for (let host = 0; host < hosts; host++) {
      app.append({ __name__: metric, host: String(host) }, time, (time - T0) / MINUTE);
    }
    app.commit();
  }
}

export function put(db, timestamp, value, labels = {}) {
  db.insert([{ metric: 'm', labels, timestamp, value }]);
}

/** The code of the `TsdbError` that `action` throws. */
export function codeOf(action) {
  try {
    action();
  } catch (error) {
    return hasCode(error, error.code) ? error.code : error;
  }
  return 'no error';
}

export function flipByte(path, offset) {
  const bytes = readFileSync(path);
  bytes[offset] ^= 0x55;
  writeFileSync(path, bytes);
}

/** Options that gather what the database reports. */
export function listening() {
  const warnings: string[] = [];
  const errors = [];
  const logger = { info() {}, warn: (message) => warnings.push(message), error() {} };
  return { warnings, errors, options: { logger, onError: (error) => errors.push(error) } };
}
