import { TsdbError } from '@sediment-tsdb/bytes';
import { excerpt } from './limits.js';

const DAY_MS = 86_400_000;
const UNIT_MS = [365 * DAY_MS, 7 * DAY_MS, DAY_MS, 3_600_000, 60_000, 1000, 1];
const DURATION = /^(?:(\d+)y)?(?:(\d+)w)?(?:(\d+)d)?(?:(\d+)h)?(?:(\d+)m)?(?:(\d+)s)?(?:(\d+)ms)?$/;

/**
 * The milliseconds in a duration such as `'15d'` or `'1h30m'`. The units are y (365 days), w, d, h,
 * m, s and ms, largest first. A number is taken as milliseconds.
 */
export function parseDuration(duration: string | number): number {
  const milliseconds = typeof duration === 'string' ? sumUnits(duration) : duration;
  if (Number.isSafeInteger(milliseconds) && milliseconds >= 0) return milliseconds;
  let shown: string = typeof duration;
  if (typeof duration === 'string') shown = excerpt(duration);
  else if (typeof duration === 'number') shown = String(duration);
  throw new TsdbError(
    'INVALID_ARGUMENT',
    `${shown} is not a duration; give a whole number of milliseconds from 0 to 2^53, or text ` +
      'such as "90s", "1h30m" or "15d", with the units y, w, d, h, m, s and ms in that order',
  );
}

function sumUnits(text: string): number {
  if (text === '0') return 0;
  const counts = DURATION.exec(text);
  if (counts === null || text === '') return Number.NaN;
  return UNIT_MS.reduce((sum, unit, i) => sum + unit * Number(counts[i + 1] ?? 0), 0);
}
