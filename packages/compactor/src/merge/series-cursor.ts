import type { MergeSource } from '@sediment-tsdb/block';
import { addInterval, type Interval } from '@sediment-tsdb/chunkenc';
import { SeriesEntry } from '@sediment-tsdb/index';
import { parseSelector } from '@sediment-tsdb/labels';
import { damagedIndex } from './source-errors.js';

/** Retention for some series: the samples of those that match go if older than `before`. */
export interface Expiry {
  readonly selector: string;
  readonly before: number;
}

/** The series that one expiry matches. They are in label order, so one pass finds them all. */
interface ExpiringSeries {
  readonly ids: Uint32Array;
  readonly expired: Interval;
  position: number;
}

/** Walks the series of one source in label order, with their symbols as merged refs. */
export class SeriesCursor {
  readonly source: MergeSource;
  entry: SeriesEntry = new SeriesEntry();
  /** What is deleted or has expired of the current series. */
  deleted: readonly Interval[] = [];
  private previous = new SeriesEntry();
  private readonly symbolTable: Uint32Array;
  /** The source's ref for the empty string, or -1. Every label name comes after it. */
  private readonly emptyRef: number;
  private readonly ids: Uint32Array;
  private readonly expiring: ExpiringSeries[];
  private position = 0;

  constructor(source: MergeSource, symbolTable: Uint32Array, expiries: readonly Expiry[]) {
    this.source = source;
    this.symbolTable = symbolTable;
    this.emptyRef = source.symbolCount > 0 && source.symbolBytes(0).length === 0 ? 0 : -1;
    this.ids = source.select([]);
    this.expiring = expiries.map(({ selector, before }) => ({
      ids: source.select(parseSelector(selector)),
      expired: { minTime: -Infinity, maxTime: Math.ceil(before) - 1 },
      position: 0,
    }));
  }

  get seriesCount(): number {
    return this.ids.length;
  }

  /** Moves to the next series, or to the first. False if there is none. */
  advance(): boolean {
    if (this.position === this.ids.length) return false;
    const id = this.ids[this.position++];
    const entry = this.previous;
    this.previous = this.entry;
    this.entry = entry;
    this.source.readSeries(id, entry);
    this.renumber(id);
    if (this.position > 1 && compareLabels(this.previous, entry) >= 0) {
      throw damagedIndex(this.source, `series ${id} is out of label order`);
    }

    this.deleted = this.source.deletions(id);
    for (const rule of this.expiring) {
      if (rule.position === rule.ids.length || rule.ids[rule.position] !== id) continue;
      rule.position++;
      this.deleted = addInterval(this.deleted, rule.expired);
    }
    return true;
  }

  private renumber(id: number): void {
    const { symbols, symbolCount } = this.entry;
    const table = this.symbolTable;
    let isValid = symbolCount > 0;
    for (let i = 0, previousName = this.emptyRef; i < symbolCount; i += 2) {
      const name = symbols[i];
      if (name <= previousName) isValid = false;
      previousName = name;
      symbols[i] = table[name];
      symbols[i + 1] = table[symbols[i + 1]];
    }
    if (!isValid) {
      throw damagedIndex(this.source, `the label names of series ${id} are empty or out of order`);
    }
  }
}

/** Label order, for entries whose symbol refs count in one sorted table. */
export function compareLabels(a: SeriesEntry, b: SeriesEntry): number {
  const shared = Math.min(a.symbolCount, b.symbolCount);
  const x = a.symbols;
  const y = b.symbols;
  for (let i = 0; i < shared; i++) if (x[i] !== y[i]) return x[i] < y[i] ? -1 : 1;
  return a.symbolCount - b.symbolCount;
}
