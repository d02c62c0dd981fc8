import { DAY_MS, ROUND_STEPS } from '../steps.js';
import type { Tick } from './value-axis.js';

const MONTHS = 'Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec'.split(' ');
const MONTH_MS = 30.44 * DAY_MS;

/** At most `count` ticks at round times in UTC. Times are in milliseconds. */
export function timeTicks(from: number, to: number, count: number): Tick[] {
  const shortest = (to - from) / count;
  const step = ROUND_STEPS.find((each) => each > shortest && each <= 14 * DAY_MS);
  if (step === undefined) return monthTicks(from, to, shortest);
  const ticks: Tick[] = [];
  for (let at = Math.ceil(from / step) * step; at <= to; at += step) {
    ticks.push({ at, label: step >= 1000 && at % DAY_MS === 0 ? day(at) : clock(at, step) });
  }
  return ticks;
}

/** Such as `2025-06-02 00:00 to 2025-06-04 23:45 UTC`. */
export function describeRange(from: number, to: number): string {
  const [first, last] = [from, to].map((at) => ({
    date: new Date(at).toISOString().split('T')[0],
    time: clock(at, (to - from) / 10),
  }));
  const end = first.date === last.date ? last.time : `${last.date} ${last.time}`;
  return `${first.date} ${first.time} to ${end} UTC`;
}

function monthTicks(from: number, to: number, shortest: number): Tick[] {
  const least = shortest / MONTH_MS;
  const years = 10 ** Math.max(0, Math.floor(Math.log10(least / 12)));
  const step =
    [1, 2, 3, 6, 12 * years, 24 * years, 60 * years].find((each) => each > least) ?? 120 * years;
  const ticks: Tick[] = [];
  const firstYear = new Date(from).getUTCFullYear();
  for (let month = Math.floor((firstYear * 12) / step) * step; ; month += step) {
    const year = Math.floor(month / 12);
    const at = new Date(0).setUTCFullYear(year, month - 12 * year);
    if (at < from) continue;
    if (!(at <= to)) return ticks;
    ticks.push({ at, label: month === 12 * year ? String(year) : MONTHS[month - 12 * year] });
  }
}

function day(at: number): string {
  const date = new Date(at);
  return `${MONTHS[date.getUTCMonth()]} ${date.getUTCDate()}`;
}

function clock(at: number, step: number): string {
  const pattern = step < 1000 ? 'hh:mm:ss.fff' : step < 60_000 ? 'hh:mm:ss' : 'hh:mm';
  return new Date(at).toISOString().split('T')[1].slice(0, pattern.length);
}
