import { invalid } from '../read/input-error.js';

const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;
const MAX_CACHED_DAYS = 50_000;

/** The milliseconds east of UTC that `Z`, `UTC`, `+02:00` or `GMT-5` stands for. */
export function parseOffset(text: string): number | undefined {
  if (/^(z|utc|gmt)$/i.test(text)) return 0;
  const match = /^(?:utc|gmt)?([+-])([01]?\d|2[0-3])(?::?([0-5]\d)(?::([0-5]\d))?)?$/i.exec(text);
  if (match === null) return undefined;
  const [, sign, hours, minutes = '0', seconds = '0'] = match;
  const size = (60 * Number(hours) + Number(minutes)) * MINUTE_MS + 1000 * Number(seconds);
  return sign === '-' ? -size : size;
}

/** Turns what a wall clock showed into instants. */
export class TimeZone {
  readonly name: string;
  private readonly rule: number | Intl.DateTimeFormat;
  private readonly offsetsByDay = new Map<number, number>();

  constructor(name: string) {
    this.name = name;
    try {
      this.rule =
        parseOffset(name) ??
        new Intl.DateTimeFormat('en-US', { timeZone: name, timeZoneName: 'longOffset' });
    } catch {
      throw invalid(`unknown time zone "${name}". Use a name like Europe/Berlin, or +02:00.`);
    }
  }

  /**
   * The instants, earliest first, at which the clock showed `wall` (given as if it were UTC): none
   * in the hour that it skips, and two in the hour that it repeats.
   */
  instants(wall: number): number[] {
    const { rule } = this;
    if (typeof rule === 'number') return [wall - rule];
    const day = Math.floor(wall / DAY_MS);
    const before = this.offsetOnDay(rule, day - 1);
    const after = this.offsetOnDay(rule, day + 2);
    if (before === after) return [wall - before];
    return [before, after]
      .filter((offset) => offsetAt(rule, wall - offset) === offset)
      .map((offset) => wall - offset);
  }

  private offsetOnDay(rule: Intl.DateTimeFormat, day: number): number {
    let offset = this.offsetsByDay.get(day);
    if (offset === undefined) {
      if (this.offsetsByDay.size > MAX_CACHED_DAYS) this.offsetsByDay.clear();
      offset = offsetAt(rule, day * DAY_MS);
      this.offsetsByDay.set(day, offset);
    }
    return offset;
  }
}

function offsetAt(rule: Intl.DateTimeFormat, instant: number): number {
  const text = rule.format(instant);
  return parseOffset(text.slice(text.lastIndexOf('GMT'))) ?? 0;
}
