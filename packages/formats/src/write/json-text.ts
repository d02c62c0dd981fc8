import type { Histogram } from '@sediment-tsdb/chunkenc';

/** A number as JSON that reads back the same: `-0` keeps its sign, and the rest become text. */
export function numberToJson(value: number): string {
  if (Number.isFinite(value)) return Object.is(value, -0) ? '-0.0' : String(value);
  if (Number.isNaN(value)) return '"NaN"';
  return value > 0 ? '"+Inf"' : '"-Inf"';
}

export function histogramToJson(histogram: Histogram): string {
  const fields = Object.entries(histogram).filter(([, field]) => field !== undefined);
  return `{${fields.map(([key, field]) => `"${key}":${fieldToJson(field)}`).join(',')}}`;
}

function fieldToJson(field: unknown): string {
  if (Array.isArray(field)) return `[${field.map(fieldToJson).join(',')}]`;
  return typeof field === 'number' ? numberToJson(field) : JSON.stringify(field);
}
