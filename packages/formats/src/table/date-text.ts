import type { DateOrder } from '../read/import-options.js';

/** A date cut into its pieces, before anyone has decided which piece is the day. */
export interface DateText {
  readonly fields: readonly [string, string, string];
  /** Set where the spelling leaves no doubt. */
  readonly order: DateOrder | undefined;
  /** Milliseconds since midnight, or NaN if no clock shows such a time. */
  readonly clock: number;
  /** Whatever follows the time, or `''`. */
  readonly zone: string;
}

const MONTHS = 'jan feb mar apr may jun jul aug sep oct nov dec'.split(' ');
const MONTH = `((?:${MONTHS.join('|')})[a-z]{0,6})\\.?`;
const ZERO = 48;
const PLAIN_DATE =
  /^[12]\d{3}-(?:0[1-9]|1[0-2])-(?:0[1-9]|1\d|2[0-8])[T ](?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d(?:\.\d{3})?Z?$/;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]{0,6}\.?,? /i;
const NUMERIC_DATE = /^(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d{1,2})(?!\d)/;
const COMPACT_DATE =
  /^((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)(?:[t_ ]?([0-2]\d)([0-5]\d)(\d\d)?)?(?!\d)/i;
const YEAR_AND_MONTH = /^(\d{4})-(\d\d)$/;
const CJK_DATE = /^(\d{4})[年년] ?(\d{1,2})[月월] ?(\d{1,2})[日일]/;
const DAY_THEN_MONTH = new RegExp(
  `^(\\d{1,2})(?:st|nd|rd|th|\\.)?[ /-]${MONTH},?[ /-](\\d{4}|\\d\\d)`,
  'i',
);
const MONTH_THEN_DAY = new RegExp(`^${MONTH} (\\d{1,2})(?:st|nd|rd|th)?,? (\\d{4})`, 'i');
const CLOCK =
  /^(?:[t_:]|,? +(?:at )?)(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?(?: ?([ap])\.?m\.?)? ?(\D.*)?$/i;

/**
 * What `wallTime` gives for the commonest spelling, `2024-03-31 14:00:00`, with an optional T,
 * milliseconds and Z, at far less cost. NaN for any other text, and for days past the 28th.
 */
export function plainWallTime(text: string): number {
  if (!PLAIN_DATE.test(text)) return Number.NaN;
  const pair = (at: number): number =>
    10 * text.charCodeAt(at) + text.charCodeAt(at + 1) - 11 * ZERO;
  const fraction = text[19] === '.' ? 10 * pair(20) + text.charCodeAt(22) - ZERO : 0;
  return Date.UTC(
    100 * pair(0) + pair(2),
    pair(5) - 1,
    pair(8),
    pair(11),
    pair(14),
    pair(17),
    fraction,
  );
}

export function isClock(text: string): boolean {
  return CLOCK.test(` ${text}`);
}

/** The pieces of a date with an optional time, or `undefined` if the text is no date. */
export function splitDate(cell: string): DateText | undefined {
  const text = cell.replace(WEEKDAY, '');
  let match = NUMERIC_DATE.exec(text);
  if (match !== null) {
    const [all, first, separator, second, third] = match;
    const dotted = separator === '.' && third.length === 4 ? 'dmy' : undefined;
    return withClock(
      [first, second, third],
      first.length === 4 ? 'ymd' : dotted,
      text.slice(all.length),
    );
  }
  match = COMPACT_DATE.exec(text) ?? CJK_DATE.exec(text) ?? YEAR_AND_MONTH.exec(text);
  if (match !== null) {
    const [all, year, month, day = '1', hour, minute, second = '00'] = match;
    const clock = hour === undefined ? '' : ` ${hour}:${minute}:${second}`;
    return withClock([year, month, day], 'ymd', clock + text.slice(all.length));
  }
  match = DAY_THEN_MONTH.exec(text);
  if (match !== null) {
    return withClock(
      [match[3], monthNumber(match[2]), match[1]],
      'ymd',
      text.slice(match[0].length),
    );
  }
  match = MONTH_THEN_DAY.exec(text);
  if (match === null) return undefined;
  return withClock([match[3], monthNumber(match[1]), match[2]], 'ymd', text.slice(match[0].length));
}

/** The date and time as if in UTC, or NaN if the calendar has no such day. */
export function wallTime({ fields, clock }: DateText, order: DateOrder): number {
  const yearText = fields[order.indexOf('y')];
  const month = Number(fields[order.indexOf('m')]);
  const day = Number(fields[order.indexOf('d')]);
  let year = Number(yearText);
  if (yearText.length === 2) year += year < 69 ? 2000 : 1900;
  else if (yearText.length !== 4) return Number.NaN;
  const date = new Date(0);
  const midnight = date.setUTCFullYear(year, month - 1, day);
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day
    ? midnight + clock
    : Number.NaN;
}

function monthNumber(name: string): string {
  return String(MONTHS.indexOf(name.slice(0, 3).toLowerCase()) + 1);
}

function withClock(
  fields: DateText['fields'],
  order: DateOrder | undefined,
  rest: string,
): DateText | undefined {
  if (rest === '') return { fields, order, clock: 0, zone: '' };
  const match = CLOCK.exec(rest);
  if (match === null) return undefined;
  const [, hourText, minuteText, secondText = '0', fraction = '', half, zone = ''] = match;
  let hour = Number(hourText);
  if (half !== undefined) hour = hour > 12 ? Number.NaN : (hour % 12) + (/p/i.test(half) ? 12 : 0);
  const minute = Number(minuteText);
  const second = Number(secondText);
  const clock = ((hour * 60 + minute) * 60 + second) * 1000 + Number(`${fraction}000`.slice(0, 3));
  const possible = minute < 60 && second <= 60 && clock <= 86_400_000;
  return { fields, order, clock: possible ? clock : Number.NaN, zone };
}
