/// <reference lib="es2024.string" />
import { compareUtf8, TsdbError } from '@sediment-tsdb/bytes';
import { checkSize, excerpt, LIMITS } from './limits.js';
import { quote, quoteName } from './quote.js';

/** A label set as callers write it. The metric name is the label `__name__`. */
export type Labels = Readonly<Record<string, string>>;

/** A label set as it is stored: name, value, name, value, with the names in UTF-8 order. */
export type LabelList = readonly string[];

/** Validates and sorts a label set. An empty value is the same as no label, and is dropped. */
export function toLabelList(labels: Labels): LabelList {
  if (typeof labels !== 'object' || labels === null || Symbol.iterator in labels) {
    throw invalid('labels must be a plain object, such as { __name__: "up", job: "api" }');
  }
  const list: string[] = [];
  for (const name of Object.keys(labels)) {
    const value = labels[name];
    if (value === '') continue;
    checkLabel(name, value);
    if (list.length === 2 * LIMITS.labelsPerSeries) {
      throw new TsdbError(
        'LIMIT_EXCEEDED',
        `a series has more than the limit of ${LIMITS.labelsPerSeries} labels`,
      );
    }
    insertLabel(list, name, value);
  }
  if (list.length === 0) throw invalid('a series needs at least one label that is not empty');
  return list;
}

export function fromLabelList(list: LabelList): Record<string, string> {
  const labels: Record<string, string> = {};
  for (let i = 0; i < list.length; i += 2) {
    if (list[i] === '__proto__') {
      // Assigning this name would call the setter of the prototype.
      const property = { value: list[i + 1], enumerable: true, writable: true, configurable: true };
      Object.defineProperty(labels, list[i], property);
    } else {
      labels[list[i]] = list[i + 1];
    }
  }
  return labels;
}

/** Other writers have logged labels unsorted, or with empty values, which no index can hold. */
export function normaliseLabelList(list: LabelList): LabelList {
  let isNormal = list.length > 0;
  for (let i = 0; i < list.length && isNormal; i += 2) {
    isNormal = list[i + 1] !== '' && compareUtf8(i === 0 ? '' : list[i - 2], list[i]) < 0;
  }
  return isNormal ? list : toLabelList(fromLabelList(list));
}

/** The order of series in an index: by name then value, pair by pair, and a prefix first. */
export function compareLabelLists(a: LabelList, b: LabelList): number {
  const shared = Math.min(a.length, b.length);
  for (let i = 0; i < shared; i++) {
    if (a[i] !== b[i]) return compareUtf8(a[i], b[i]);
  }
  return a.length - b.length;
}

/** The value of a label, or `''` if the series does not have it. */
export function labelValue(list: LabelList, name: string): string {
  for (let i = 0; i < list.length; i += 2) {
    if (list[i] === name) return list[i + 1];
  }
  return '';
}

/** A label set as `promtool tsdb dump` prints it, which is also a selector for it. */
export function formatLabels(list: LabelList): string {
  let text = '{';
  for (let i = 0; i < list.length; i += 2) {
    text += `${i === 0 ? '' : ', '}${quoteName(list[i])}=${quote(list[i + 1])}`;
  }
  return `${text}}`;
}

function checkLabel(name: string, value: unknown): void {
  if (name === '') throw invalid('a label name is empty');
  if (typeof value !== 'string') {
    const type = value === null ? 'null' : typeof value;
    throw invalid(`the value of label ${excerpt(name)} must be a string, not ${type}`);
  }
  checkSize('the label name', name, LIMITS.labelNameBytes);
  checkSize('the label value', value, LIMITS.labelValueBytes);
  if (!name.isWellFormed() || !value.isWellFormed()) {
    throw invalid(`label ${excerpt(name)} holds half a surrogate pair, which UTF-8 cannot store`);
  }
}

/** Label sets are short and often sorted already, which suits an insertion sort. */
function insertLabel(list: string[], name: string, value: string): void {
  let at = list.length;
  list.push(name, value);
  for (; at > 0 && compareUtf8(list[at - 2], name) > 0; at -= 2) {
    list[at] = list[at - 2];
    list[at + 1] = list[at - 1];
  }
  list[at] = name;
  list[at + 1] = value;
}

function invalid(reason: string): TsdbError {
  return new TsdbError('INVALID_LABELS', reason);
}
