import type { Period } from '../../src/page/answers.js';

export const SECOND = 1000;
export const MINUTE: number = 60 * SECOND;
export const HOUR: number = 60 * MINUTE;
export const DAY: number = 24 * HOUR;

const SIZE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];
const TIME_UNITS = [
  ['d', DAY],
  ['h', HOUR],
  ['m', MINUTE],
  ['s', SECOND],
] as const;

export function formatCount(count: number): string {
  return count.toLocaleString('en');
}

export function plural(count: number, noun: string): string {
  return `${formatCount(count)} ${noun}${count === 1 || noun.endsWith('s') ? '' : 's'}`;
}

export function formatBytes(bytes: number): string {
  const power = Math.max(0, Math.floor(Math.log2(bytes) / 10));
  return `${(bytes / 1024 ** power).toFixed(power === 0 ? 0 : 1)} ${SIZE_UNITS[power]}`;
}

/** Short enough for an axis, with as many digits as tell `step` apart. */
export function formatValue(value: number, step: number = value / 1e3): string {
  const size = Math.abs(value);
  if (size === 0) return '0';
  const needed = Math.floor(Math.log10(size)) - Math.floor(Math.log10(Math.abs(step))) + 2;
  const maximumSignificantDigits = Math.min(Math.max(needed, 1), 15) || 6;
  const isExtreme = size >= 1e15 || size < 1e-4;
  const notation = isExtreme ? 'scientific' : size >= 1e4 ? 'compact' : 'standard';
  const text = value.toLocaleString('en', { notation, maximumSignificantDigits });
  // B for a billion would be read as bytes.
  return text.replace('K', 'k').replace('B', 'G');
}

export function formatDuration(milliseconds: number): string {
  const [unit, length] = TIME_UNITS.find(([, each]) => milliseconds >= each) ?? ['ms', 1];
  return `${Number((milliseconds / length).toFixed(1))}${unit}`;
}

/** `2024-03-01 12:00:00`, in UTC. A time that no calendar holds stays a number. */
export function formatTime(milliseconds: number): string {
  const text: string | null = new Date(milliseconds).toJSON();
  return text?.replace('T', ' ').replace(/\.\d+Z$/, '') ?? String(milliseconds);
}

export function formatPeriod({ start, end }: Period): string {
  return `${formatTime(start)} to ${formatTime(end)} UTC`;
}
