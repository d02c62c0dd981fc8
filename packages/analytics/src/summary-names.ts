/**
 * A summary is stored as ordinary series, one for each column, with a sample at the start of each
 * step. They keep the labels of their source, and its name gains `:COLUMN_STEP`:
 *
 *   cpu{host="a"}  ->  cpu:min_5m{host="a"}, cpu:max_5m{host="a"}, ...
 */
import { compareUtf8 } from '@sediment-tsdb/bytes';
import { type LabelList, labelValue } from '@sediment-tsdb/labels';
import { formatStep } from './steps.js';
import { Field } from './summaries.js';

export const NAME = '__name__';

export interface Column {
  readonly name: string;
  readonly field: Field;
  /** A time is stored as its distance from the start of the step, which compresses well. */
  readonly isOffset?: boolean;
}

export const DOWNSAMPLE_COLUMNS: readonly Column[] = [
  { name: 'min', field: Field.min },
  { name: 'max', field: Field.max },
  { name: 'sum', field: Field.sum },
  { name: 'count', field: Field.count },
];

/** With these, `last` and `rate` outlive the samples too. */
export const ROLLUP_COLUMNS: readonly Column[] = [
  ...DOWNSAMPLE_COLUMNS,
  { name: 'first', field: Field.first },
  { name: 'last', field: Field.last },
  { name: 'resets', field: Field.resets },
  { name: 'first_offset', field: Field.firstTime, isOffset: true },
  { name: 'last_offset', field: Field.lastTime, isOffset: true },
];

export function suffixOf(column: Column, stepMs: number): string {
  return `:${column.name}_${formatStep(stepMs)}`;
}

export function addSuffix(labels: LabelList, suffix: string): LabelList {
  return withName(labels, labelValue(labels, NAME) + suffix);
}

export function removeSuffix(labels: LabelList, suffix: string): LabelList {
  return withName(labels, labelValue(labels, NAME).slice(0, -suffix.length));
}

function withName(labels: LabelList, name: string): LabelList {
  let at = 0;
  while (at < labels.length && compareUtf8(labels[at], NAME) < 0) at += 2;
  return labels.toSpliced(at, labels[at] === NAME ? 2 : 0, ...(name === '' ? [] : [NAME, name]));
}
