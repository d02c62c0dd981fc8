import type { Interval } from '@sediment-tsdb/chunkenc';
import type { Precision, Time, TimeRange } from '@sediment-tsdb/db';
import { parseDuration } from '@sediment-tsdb/labels';
import type { Command } from 'commander';
import { wrongCall } from './flags.js';
import { warn } from './terminal.js';

/** A date, or a bare number, which is in the unit of the directory as `dump` prints it. */
export type TimeFlag = Date | bigint;

export interface TimeFlags {
  readonly minTime?: TimeFlag;
  readonly maxTime?: TimeFlag;
}

const FORMS = 'milliseconds, RFC 3339, or a form like now-2h';
const RFC_3339 = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d)?)(?:\.(\d+))?(Z|[+-]\d\d:\d\d)?)?$/i;

/** Every `now` on one command line is the same moment. */
const START_MS = Date.now();

/**
 * `--min-time` and `--max-time`. Both ends are included. Ten digits are most likely seconds, as
 * `date +%s` prints them, and would be read as a time in 1970: `onSeconds` is told.
 */
export function addTimeRange(
  command: Command,
  onSeconds: (reason: string) => void = warn,
): Command {
  const parser =
    (flag: string) =>
    (text: string): TimeFlag => {
      if (/^[1-9]\d{9}$/.test(text)) {
        const date = new Date(Number(text)).toISOString();
        onSeconds(
          `${flag} ${text} looks like seconds, but as milliseconds it is ${date}. Give ${text}000, or a date.`,
        );
      }
      return time(flag)(text);
    };
  return command
    .option('--min-time <time>', `the first time: ${FORMS}`, parser('--min-time'))
    .option('--max-time <time>', 'the last time, which is included', parser('--max-time'));
}

/** The parser of a flag that takes a time. One with no zone is in UTC. */
export function time(flag: string, now: number = START_MS): (text: string) => TimeFlag {
  return (text) => {
    if (/^[+-]?\d+$/.test(text)) return BigInt(text);
    const date = new Date(text.startsWith('now') ? relativeTime(text, now) : absoluteTime(text));
    if (!Number.isNaN(date.getTime())) return date;
    throw wrongCall(`${flag} takes ${FORMS}, not ${JSON.stringify(text)}`);
  };
}

/** The parser of a flag that takes a duration such as `1h30m`. It gives milliseconds. */
export function duration(flag: string): (text: string) => number {
  return (text) => {
    const milliseconds = durationOrNaN(text);
    if (!Number.isNaN(milliseconds)) return milliseconds;
    throw wrongCall(
      `${flag} takes a duration such as 90s, 1h30m or 15d, not ${JSON.stringify(text)}`,
    );
  };
}

/** The range to pass to a database that was opened in `precision`. */
export function timeRange(flags: TimeFlags, precision: Precision): TimeRange<Time> {
  storedRange(flags, precision);
  const convert = (flag: TimeFlag | undefined): Time | Date | undefined =>
    typeof flag === 'bigint' && precision !== 'ns' ? Number(flag) : flag;
  return { minTime: convert(flags.minTime), maxTime: convert(flags.maxTime) };
}

/** The range in the unit of blocks and logs. An open end is infinite. */
export function storedRange(
  { minTime, maxTime }: TimeFlags,
  precision: Precision = 'ms',
): Interval {
  const min = minTime === undefined ? -Infinity : storedTime(minTime, precision);
  const max = maxTime === undefined ? Infinity : storedTime(maxTime, precision);
  if (min > max) throw wrongCall('--min-time is after --max-time');
  return { minTime: Math.ceil(min), maxTime: Math.floor(max) };
}

/** Milliseconds, or microseconds in a directory of a finer precision. */
export function storedTime(flag: TimeFlag, precision: Precision = 'ms'): number {
  if (flag instanceof Date)
    return flag.getTime() * (precision === 'us' || precision === 'ns' ? 1000 : 1);
  return precision === 'ns' ? Number(flag / 1000n) + Number(flag % 1000n) / 1000 : Number(flag);
}

function relativeTime(text: string, now: number): number {
  if (text === 'now') return now;
  const sign = { '+': 1, '-': -1 }[text[3]] ?? Number.NaN;
  return now + sign * durationOrNaN(text.slice(4));
}

function absoluteTime(text: string): number {
  const [, day, clock = '00:00', fraction = '', zone = 'Z'] = RFC_3339.exec(text) ?? [];
  // Date would take 30 February for 2 March.
  if (day === undefined || new Date(day).toJSON()?.slice(0, 10) !== day) return Number.NaN;
  if (fraction !== '' && clock.length < 'hh:mm:ss'.length) return Number.NaN;
  const milliseconds = Number(fraction.padEnd(3, '0').slice(0, 3));
  return Date.parse(`${day}T${clock}${zone.toUpperCase()}`) + milliseconds;
}

function durationOrNaN(text: string): number {
  try {
    return parseDuration(text);
  } catch {
    return Number.NaN;
  }
}
