import { advantage, medianOf, type Row, type Side, type Unit } from '../results.js';

const SCALES: Record<Unit, readonly (readonly [factor: number, name: string])[]> = {
  seconds: [
    [1, 's'],
    [1e-3, 'ms'],
    [1e-6, 'µs'],
  ],
  bytes: [
    [1e9, 'GB'],
    [1e6, 'MB'],
    [1e3, 'kB'],
    [1, 'B'],
  ],
  'samples/s': [
    [1e6, 'M/s'],
    [1e3, 'k/s'],
    [1, '/s'],
  ],
};

export function formatCount(count: number): string {
  return count.toLocaleString('en-US');
}

export function formatShare(share: number): string {
  return `${Math.round(100 * share)}%`;
}

export function formatValue(value: number, unit: Unit): string {
  const scales = SCALES[unit];
  const rounded = threeDigits(value);
  const [factor, name] = scales.find(([least]) => rounded >= least) ?? scales[scales.length - 1];
  return `${threeDigits(rounded / factor)} ${name}`;
}

/** The median, and half the distance from the least run to the greatest as a share of it. */
export function formatSide(side: Side, unit: Unit): string {
  if (side.runs.length === 0) return 'not run';
  const values = side.runs.map(({ value }) => value);
  const spread = (Math.max(...values) - Math.min(...values)) / 2 / medianOf(side);
  const text = formatValue(medianOf(side), unit);
  return values.length > 1 ? `${text} ±${formatShare(spread)}` : text;
}

/** In the terms of the row's target: a multiple of the other side's cost, or a speed-up. */
export function formatRatio(row: Row): string {
  const found = advantage(row);
  if (found === undefined || row.other === undefined) return '';
  const isCost = row.unit === 'bytes' || (row.target !== undefined && 'within' in row.target);
  if (isCost) return `${threeDigits(1 / found)}× the ${row.unit === 'bytes' ? 'size' : 'time'}`;
  return `${threeDigits(found)}× as fast`;
}

export function formatTarget({ target, unit }: Row): string {
  if (target === undefined) return '';
  if ('faster' in target) return `at least ${target.faster}×`;
  if ('within' in target) return `at most ${target.within}×`;
  return `under ${formatValue(target.under, unit)}`;
}

function threeDigits(value: number): number {
  return Number(value.toPrecision(3));
}
