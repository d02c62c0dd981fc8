import { excerpt } from '../read/input-error.js';
import { type ReadContext, type SampleSink, toName } from '../read/read-context.js';
import { parseSeriesText } from '../read/series-text.js';
import { type Column, VALUE_NAME } from './columns.js';
import type { Header } from './header.js';

const MAX_CACHED_CHARACTERS = 16 << 20;
const SERIES_NOTATION = /^[\w:]*\{.*\}$/s;

/** Names the series of each value in a table, from its heading and the other cells of its row. */
export class TableSeries {
  private readonly context: ReadContext;
  private readonly sink: SampleSink;
  private readonly valueColumns: readonly Column[];
  private readonly keyColumns: readonly Column[];
  private readonly labelNames: readonly string[];
  private readonly headed: boolean;
  private readonly idsByKey = new Map<string, number[]>();
  private cachedCharacters = 0;

  constructor(context: ReadContext, sink: SampleSink, header: Header, columns: readonly Column[]) {
    this.context = context;
    this.sink = sink;
    this.headed = header.names.length > 0;
    this.valueColumns = columns.filter(({ role }) => role === 'value');
    this.keyColumns = columns.filter(({ role }) => /label|metric|measurement/.test(role));
    this.labelNames = columns.map(({ heading, index }) =>
      SERIES_NOTATION.test(heading) ? heading : toName(heading) || `column${index + 1}`,
    );
    const seen = new Set<string>();
    for (const { role, index } of columns) {
      if (role !== 'value' && role !== 'label') continue;
      const name = this.labelNames[index];
      if (seen.has(role + name)) {
        throw context.error(
          header.line,
          index + 1,
          `two columns are both named ${excerpt(name)}. Rename one, or give its number in --ignore-columns.`,
        );
      }
      seen.add(role + name);
    }
  }

  /** The ids found so far for a row's values, by column. The caller fills in the rest. */
  idsOf(cells: readonly string[]): number[] {
    let key = '';
    for (const { index } of this.keyColumns) key += `${cells[index].length}:${cells[index]}`;
    let ids = this.idsByKey.get(key);
    if (ids === undefined) {
      this.cachedCharacters += key.length + 8 * this.labelNames.length + 64;
      if (this.cachedCharacters > MAX_CACHED_CHARACTERS) {
        this.idsByKey.clear();
        this.cachedCharacters = 0;
      }
      ids = [];
      this.idsByKey.set(key, ids);
    }
    return ids;
  }

  resolve(cells: readonly string[], value: Column, line: number): number {
    const labels: Record<string, string> = Object.create(null);
    const nameParts = ['', '', ''];
    let spelledOut = false;
    for (const { index, role } of this.keyColumns) {
      const cell = cells[index];
      const text = cell.normalize('NFC');
      if (role === 'label') labels[this.labelNames[index]] = text;
      else if (role === 'measurement') nameParts[0] = cell;
      else if (!SERIES_NOTATION.test(cell)) nameParts[1] = text;
      else {
        const { __name__: name = '', ...rest } = parseSeriesText(cell, 'go');
        Object.assign(labels, rest);
        nameParts[1] = name;
        spelledOut = true;
      }
      if (role === 'label') this.context.noteHiddenCharacters(text, line);
    }
    const { metric } = this.context.options;
    const alone = this.valueColumns.length === 1;
    if (SERIES_NOTATION.test(value.heading)) {
      const { __name__: name = '', ...rest } = parseSeriesText(value.heading, 'go');
      Object.assign(labels, rest);
      nameParts[2] = name;
    } else if (metric !== undefined && nameParts.join('') === '') {
      if (!alone) labels.series = value.heading;
    } else if (!VALUE_NAME.test(value.heading) && (this.headed || !alone)) {
      nameParts[2] = this.labelNames[value.index];
    }
    const name = nameParts.filter((part) => part !== '').join('_');
    labels.__name__ ||= name || (spelledOut ? (metric ?? '') : this.context.defaultMetric());
    return this.sink.seriesId(labels);
  }
}
