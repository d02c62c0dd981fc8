import { excerpt, invalid } from '../read/input-error.js';
import { type ReadContext, toName } from '../read/read-context.js';
import { isClock, splitDate } from './date-text.js';
import { type Header, TIME_NAME } from './header.js';
import { isMissing, looksLikeNumber } from './number-parser.js';
import { looksLikeTime } from './time-parser.js';

/**
 * What a column is for. `clock` is the time of day that goes with a column of dates. `metric` names
 * the row's series, and `measurement` is put in front of that name. `blank` must stay empty.
 */
export type Role =
  'time' | 'clock' | 'metric' | 'measurement' | 'label' | 'value' | 'ignored' | 'blank';

export interface Column {
  readonly index: number;
  readonly heading: string;
  readonly role: Role;
}

export const VALUE_NAME: RegExp = /^_?value$/i;
const METRIC_NAME = /^(__name__|metric([ _]?name)?|series|_field)$/i;
/** Headings of numbers that tell things apart and measure nothing. */
export const IDENTIFIER_NAME: RegExp = /(^|_)(id|code|port|zip|version|le|quantile)$/;
const INFLUX_BOOKKEEPING = /^(|result|table|_start|_stop)$/;
const INFLUX_ROLES = new Map<string, Role>([
  ['tag', 'label'],
  ['measurement', 'measurement'],
  ['ignored', 'ignored'],
  ['dateTime', 'time'],
]);
const SAMPLED_CELLS = 1000;

interface Draft {
  readonly index: number;
  readonly heading: string;
  /** Its first cells that are not empty. */
  readonly cells: readonly string[];
  role: Role | undefined;
}

interface Layout {
  /** Whether a column is named `value`. */
  readonly hasValue: boolean;
  readonly hasMetric: boolean;
  readonly valuesAreGiven: boolean;
  readonly timesRepeat: boolean;
}

/** Gives each column a role, from the options, then its heading, then what it holds. */
export function planColumns(context: ReadContext, header: Header): Column[] {
  const drafts = draftColumns(header);
  applyOptions(context, drafts);
  applyInflux(header, drafts);
  const has = (role: Role): boolean => drafts.some((draft) => draft.role === role);
  const open = (): Draft[] => drafts.filter(({ role }) => role === undefined);
  if (!has('time')) chooseTime(context, header, open());
  const dates = drafts.find(({ role }) => role === 'time');
  const clock = open().find(({ cells }) => mostly(cells, isClock));
  if (clock !== undefined && !dates?.cells.some((cell) => cell.includes(':'))) clock.role = 'clock';

  const value = drafts.find(
    ({ heading, role }) => VALUE_NAME.test(heading) && (role ?? 'value') === 'value',
  );
  if (value !== undefined && context.options.valueColumns === undefined) value.role = 'value';
  if (value !== undefined && context.options.metric === undefined) {
    const metric =
      open().find(({ heading }) => METRIC_NAME.test(heading)) ??
      open().find(({ heading }) => /^name$/i.test(heading));
    if (metric !== undefined) metric.role = 'metric';
  }
  const layout: Layout = {
    hasValue: value !== undefined,
    hasMetric: has('metric'),
    valuesAreGiven: context.options.valueColumns !== undefined,
    timesRepeat:
      dates !== undefined && !has('clock') && new Set(dates.cells).size < dates.cells.length / 1.5,
  };
  for (const draft of open()) {
    const names =
      METRIC_NAME.test(draft.heading) && !has('metric') && !mostly(draft.cells, looksLikeNumber);
    draft.role = names ? 'metric' : roleByContents(draft, layout);
    if (draft.role === 'label') warnOfMeasurements(context, draft);
  }
  if (!has('value')) {
    throw context.error(
      header.line,
      1,
      `no column of numbers among ${listHeadings(drafts)}. Name one with --value-columns, or check --delimiter.`,
    );
  }
  report(context, drafts);
  return drafts.map(({ index, heading, role = 'blank' }) => ({ index, heading, role }));
}

function roleByContents({ index, heading, cells }: Draft, layout: Layout): Role {
  if (heading === '') {
    const numbersRows = cells.every((cell, row) => Number(cell) === Number(cells[0]) + row);
    return index === 0 && cells.length > 0 && numbersRows ? 'ignored' : 'blank';
  }
  if (cells.length === 0) return layout.hasValue ? 'label' : 'value';
  if (mostly(cells, (cell) => /[-/:]/.test(cell) && splitDate(cell) !== undefined))
    return 'ignored';
  if (!mostly(cells, looksLikeNumber) || IDENTIFIER_NAME.test(toName(heading))) return 'label';
  // Rows that share a time need something to tell them apart.
  const tellsApart = layout.timesRepeat && cells.every((cell) => /^\d+$/.test(cell));
  if (layout.hasValue && (layout.hasMetric || tellsApart)) return 'label';
  return layout.valuesAreGiven ? 'ignored' : 'value';
}

function warnOfMeasurements(context: ReadContext, { heading, cells }: Draft): void {
  const measurement = cells.find((cell) => /^[-+<>~]?\d+[.,]\d+[^\d.]*$/.test(cell));
  if (measurement === undefined || IDENTIFIER_NAME.test(toName(heading))) return;
  context.warn(
    `label ${heading}`,
    () =>
      `the column ${excerpt(heading)} was read as a label, though it holds ${excerpt(measurement)}. See --value-columns and --label-columns`,
  );
}

function draftColumns({ names, body }: Header): Draft[] {
  const width = names.length || body[0].cells.length;
  return Array.from({ length: width }, (_, index) => {
    const cells: string[] = [];
    for (let row = 0; row < body.length && cells.length < SAMPLED_CELLS; row++) {
      const cell = body[row].cells[index] ?? '';
      if (!isMissing(cell)) cells.push(cell);
    }
    const heading = names[index] ?? (cells.length === 0 ? '' : `column${index + 1}`);
    return { index, heading, cells, role: undefined };
  });
}

function applyOptions({ options }: ReadContext, drafts: readonly Draft[]): void {
  const { timeColumn, labelColumns = [], valueColumns = [], ignoreColumns = [] } = options;
  const assign = (names: readonly string[], role: Role): void => {
    for (const name of names) {
      const draft =
        drafts.find(({ heading }) => heading === name) ??
        drafts.find(
          ({ heading, index }) =>
            heading.toLowerCase() === name.toLowerCase() || String(index + 1) === name,
        );
      if (draft === undefined)
        throw invalid(`no column is named ${excerpt(name)}. There are ${listHeadings(drafts)}.`);
      if (draft.role !== undefined) throw invalid(`the column ${excerpt(name)} is given two roles`);
      draft.role = role;
    }
  };
  assign(timeColumn === undefined ? [] : [timeColumn], 'time');
  assign(labelColumns, 'label');
  assign(valueColumns, 'value');
  assign(ignoreColumns, 'ignored');
}

/** Query results have `result` and `table` columns. Files for `influx write` state each role. */
function applyInflux({ names, annotations }: Header, drafts: readonly Draft[]): void {
  const isResult = names.includes('result') && names.includes('table');
  for (const draft of drafts.filter(({ role }) => role === undefined)) {
    const type = annotations.get('datatype')?.[draft.index]?.split(':')[0] ?? '';
    if (draft.heading === '_measurement') draft.role = 'measurement';
    else if (!isResult) draft.role = INFLUX_ROLES.get(type);
    else if (INFLUX_BOOKKEEPING.test(draft.heading)) draft.role = 'ignored';
    else if (type === 'string' && !/^_(field|value)$/.test(draft.heading)) draft.role = 'label';
  }
}

function chooseTime(context: ReadContext, header: Header, open: readonly Draft[]): void {
  const named = open.filter(
    ({ heading, cells }) => TIME_NAME.test(heading) && !mostly(cells, isClock),
  );
  const hinted = ({ heading }: Draft): boolean => /time|date|_at$|^column1$/i.test(heading);
  const time =
    named.find(({ cells }) => mostly(cells, looksLikeTime)) ??
    open.find(({ cells }) =>
      mostly(cells, (cell) => !/^\d+$/.test(cell) && splitDate(cell) !== undefined),
    ) ??
    named[0] ??
    open.find(
      (draft) => (hinted(draft) || draft.index === 0) && mostly(draft.cells, looksLikeTime),
    );
  if (time !== undefined) {
    time.role = 'time';
    if (!named.includes(time) && !hinted(time) && mostly(time.cells, looksLikeNumber)) {
      context.warn(
        'time column',
        () =>
          `the column ${excerpt(time.heading)} was read as the time only because its numbers are large. See --time-column`,
      );
    }
    context.choose(
      'timeColumn',
      time.heading || String(time.index + 1),
      named.includes(time) ? 'its name' : 'it holds times',
    );
  } else if (context.options.time === undefined) {
    throw context.error(
      header.line,
      1,
      `no column of dates or times among ${listHeadings(open)}. Name one with --time-column, or give every row one time with --time.`,
    );
  }
}

function report(context: ReadContext, drafts: readonly Draft[]): void {
  const kinds = [
    ['value', 'valueColumns', 'they hold measurements'],
    ['label', 'labelColumns', 'they tell series apart'],
    ['ignored', 'ignoreColumns', 'they hold neither values nor labels'],
  ] as const;
  for (const [wanted, option, reason] of kinds) {
    const names = drafts
      .filter(({ role }) => role === wanted)
      .map(({ heading, index }) => heading || index + 1);
    if (names.length > 0) context.choose(option, names.join(','), reason);
  }
}

function mostly(cells: readonly string[], test: (cell: string) => boolean): boolean {
  return cells.length > 0 && 2 * cells.filter(test).length >= cells.length;
}

function listHeadings(drafts: readonly Draft[]): string {
  return drafts
    .slice(0, 20)
    .map(({ heading }) => excerpt(heading))
    .join(', ');
}
