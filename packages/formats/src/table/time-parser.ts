import { isDecimal, shiftDecimal } from '../read/decimal.js';
import type { DateOrder, TimeUnit } from '../read/import-options.js';
import { excerpt, invalid } from '../read/input-error.js';
import type { ReadContext } from '../read/read-context.js';
import { type DateText, plainWallTime, splitDate, wallTime } from './date-text.js';
import { parseOffset, TimeZone } from './time-zone.js';

/** The power of ten that turns each unit into milliseconds. */
export const UNIT_SHIFTS: Readonly<Record<Exclude<TimeUnit, 'excel'>, number>> = {
  s: 3,
  ms: 0,
  us: -3,
  ns: -6,
};

const DAY_MS = 86_400_000;
/** A spreadsheet's number for 1 January 1970. */
const EXCEL_EPOCH_DAYS = 25_569;
const UNIT_HINT = 'Give the unit with --time-unit (s, ms, us, ns, or excel for spreadsheet dates).';

/** The one unit that puts a number between 1973 and 5138. */
export function unitBySize(number: number): Exclude<TimeUnit, 'excel'> | undefined {
  if (!(number >= 1e8)) return undefined;
  if (number < 1e11) return 's';
  if (number < 1e14) return 'ms';
  return number < 1e17 ? 'us' : 'ns';
}

/** The unit that a heading such as `time_ms`, `timestampMs` or `Time (s)` states. */
export function unitInName(name: string): TimeUnit | undefined {
  const [, unit] =
    /^(?:.*[ _([]|time(?:stamp)?(?=..))(ms|us|ns|s|millis|seconds)[)\]]?$/i.exec(name) ?? [];
  return unit?.toLowerCase().replace('millis', 'ms').replace('seconds', 's') as
    | TimeUnit
    | undefined;
}

export function looksLikeTime(text: string): boolean {
  return splitDate(text) !== undefined || (isDecimal(text) && Number(text) >= 1e8);
}

/** Reads the times of one input, all of which share a unit, an order of day and month, and a zone. */
export class TimeParser {
  private readonly context: ReadContext;
  private readonly zone: TimeZone;
  private unit: TimeUnit | undefined;
  private readonly unitIsStated: boolean;
  private order: DateOrder | undefined;
  private sawAmbiguousDate = false;
  private lastText: string | undefined;
  private last = -Infinity;

  constructor(context: ReadContext, statedUnit?: TimeUnit) {
    this.context = context;
    this.zone = new TimeZone(context.options.timezone ?? 'UTC');
    this.unit = context.options.timeUnit ?? statedUnit;
    this.unitIsStated = this.unit !== undefined;
    this.order = context.options.dateOrder;
  }

  /** Whether later rows may yet show how to read those seen so far. */
  get undecided(): boolean {
    return this.sawAmbiguousDate && this.order === undefined;
  }

  /** Looks for a day past the twelfth, which settles the order for every row. */
  learn(text: string): void {
    const date = this.order === undefined ? splitDate(text) : undefined;
    if (date === undefined || date.order !== undefined) return;
    this.sawAmbiguousDate = true;
    const possible = (['dmy', 'mdy', 'ymd'] as const).filter(
      (order) => !Number.isNaN(wallTime(date, order)),
    );
    if (possible.length !== 1) return;
    this.order = possible[0];
    this.context.choose('dateOrder', this.order, `${excerpt(text)} can be read no other way`);
  }

  parse(text: string): number {
    if (text === this.lastText) return this.last;
    const wall = plainWallTime(text);
    let time = wall;
    if (Number.isNaN(wall)) time = this.fromAnySpelling(text);
    else if (!text.endsWith('Z')) time = this.fromWall(text, wall);
    if (!this.context.accepts(time)) {
      const hint = isDecimal(text) ? UNIT_HINT : 'Check the year.';
      throw this.context.timeError(
        time,
        `${hint} If the time is right, allow it with --max-future.`,
      );
    }
    this.lastText = text;
    this.last = time;
    return time;
  }

  private fromAnySpelling(text: string): number {
    const numeric = isDecimal(text);
    const date = numeric && this.unit !== undefined ? undefined : splitDate(text);
    if (date !== undefined) return this.fromDate(text, date);
    if (numeric || /^\d+,\d+$/.test(text)) return this.fromNumber(text.replace(',', '.'));
    const found = text === '' ? 'none' : excerpt(text);
    throw invalid(`expected a time such as 2024-03-31T14:00:00Z or 1711893600, but found ${found}`);
  }

  private fromNumber(text: string): number {
    if (!this.unitIsStated) this.checkSize(text);
    if (this.unit === 'excel') {
      const wall = Math.round((Number(text) - EXCEL_EPOCH_DAYS) * DAY_MS);
      return Math.abs(wall) < 1e15 ? this.fromWall(text, wall) : wall;
    }
    return shiftDecimal(text, UNIT_SHIFTS[this.unit ?? 'ms']) ?? Number.NaN;
  }

  private checkSize(text: string): void {
    const unit = unitBySize(Number(text));
    if (unit === undefined)
      throw invalid(`${excerpt(text)} is too small to show what it counts. ${UNIT_HINT}`);
    if (/^\d(\.\d{1,5})?E\+\d\d$/.test(text)) {
      throw invalid(
        `${excerpt(text)} looks like a time that a spreadsheet has rounded. Export it again with all its digits, or insist with --time-unit.`,
      );
    }
    if (this.unit === undefined) this.context.choose('timeUnit', unit, `the size of ${text}`);
    this.unit ??= unit;
    if (unit === this.unit) return;
    throw invalid(
      `${excerpt(text)} looks like ${unit}, but earlier times count ${this.unit}. ${UNIT_HINT}`,
    );
  }

  private fromDate(text: string, date: DateText): number {
    this.learn(text);
    const order = date.order === 'ymd' ? 'ymd' : (this.order ?? date.order);
    if (order === undefined) {
      throw invalid(
        `the order of day, month and year in ${excerpt(text)} is ambiguous, and no other date settles it. Give --date-order dmy, mdy or ymd.`,
      );
    }
    const wall = wallTime(date, order);
    if (Number.isNaN(wall)) {
      const hint = date.order === 'ymd' ? '' : ` when read as ${order}. See --date-order.`;
      throw invalid(`${excerpt(text)} is no real date and time${hint}`);
    }
    if (date.zone === '') return this.fromWall(text, wall);
    // Go and JavaScript print the name of the zone after its offset.
    const offset = parseOffset(date.zone.replace(/(?<=\d)( [A-Z]{3,5}| \(.*\)|\[.*\])$/, ''));
    if (offset !== undefined) return wall - offset;
    throw invalid(
      `the zone ${excerpt(date.zone)} has no one meaning. Write an offset such as +02:00, or leave it out and give --timezone.`,
    );
  }

  private fromWall(text: string, wall: number): number {
    const { context, zone } = this;
    if (this.lastText === undefined) context.choose('timezone', 'UTC', 'the times name no zone');
    const [first, second] = zone.instants(wall);
    if (first === undefined) {
      throw invalid(`clocks in ${zone.name} skipped ${excerpt(text)}. Check --timezone.`);
    }
    if (second === undefined) return first;
    context.warn(
      'repeated hour',
      () =>
        `clocks in ${zone.name} showed ${excerpt(text)} twice. It was read as the first time, or as the second once the rows had passed the first`,
    );
    return this.last >= first && this.last <= second ? second : first;
  }
}
