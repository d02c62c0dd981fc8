const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

/** `1,234,567`. Intl would take longer to load than some commands take to run. */
export function formatCount(count: number): string {
  return String(Math.round(count)).replace(/\B(?=(\d{3})+$)/g, ',');
}

/** `1 block`, `2 blocks`, `2 series`. */
export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 || noun.endsWith('s') ? '' : 's'}`;
}

/** `512 B`, `1.5 MiB`. */
export function formatBytes(bytes: number): string {
  let unit = 0;
  while (unit < BYTE_UNITS.length - 1 && Math.abs(bytes) >= 1024 ** (unit + 1)) unit++;
  return `${(bytes / 1024 ** unit).toFixed(unit === 0 ? 0 : 1)} ${BYTE_UNITS[unit]}`;
}

/** RFC 3339 in UTC, or the number if no date can hold it. */
export function formatTime(milliseconds: number): string {
  const date = new Date(milliseconds);
  return Number.isNaN(date.getTime())
    ? String(milliseconds)
    : date.toISOString().replace('.000Z', 'Z');
}

/** As Go prints a duration: `1h59m59.5s`, `250ms`, `1.5µs`. */
export function formatDuration(milliseconds: number): string {
  if (milliseconds < 0) return `-${formatDuration(-milliseconds)}`;
  if (milliseconds === 0) return '0s';
  const short = (value: number, digits: number): number => Number(value.toFixed(digits));
  if (milliseconds < 0.001) return `${short(milliseconds * 1e6, 0)}ns`;
  if (milliseconds < 1) return `${short(milliseconds * 1000, 3)}µs`;
  if (milliseconds < 1000) return `${short(milliseconds, 6)}ms`;
  const minutes = Math.floor(milliseconds / 60_000);
  const seconds = `${short((milliseconds % 60_000) / 1000, 9)}s`;
  if (minutes === 0) return seconds;
  return `${minutes < 60 ? '' : `${Math.floor(minutes / 60)}h`}${minutes % 60}m${seconds}`;
}

/** A step as people write it: `30m`, `1h30m`. */
export function formatStep(milliseconds: number): string {
  return formatDuration(milliseconds).replace(/(?<=[hm])0[ms]/g, '');
}
