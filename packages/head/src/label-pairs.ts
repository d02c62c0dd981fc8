import { compareUtf8 } from '@sediment-tsdb/bytes';

export const NO_PAIR = -1;

/** From this length on, V8 may keep a substring as a pointer into a much larger text. */
const SLICED_STRING_LENGTH = 13;

/** Numbers each distinct label name and value, so that a series is a short list of integers. */
export class LabelPairs {
  private readonly byName = new Map<string, Map<string, number>>();
  private readonly names: string[] = [];
  private readonly values: string[] = [];
  private readonly free: number[] = [];

  // Neighbouring series share most labels, so the last answer at each position is often the next.
  private readonly recentNames: string[] = [];
  private readonly recentValues: string[] = [];
  private readonly recentPairs: number[] = [];
  private readonly recentTables: Map<string, number>[] = [];

  /** One more than the greatest number in use. */
  get limit(): number {
    return this.names.length;
  }

  name(pair: number): string {
    return this.names[pair];
  }

  value(pair: number): string {
    return this.values[pair];
  }

  allNames(): Iterable<string> {
    return this.byName.keys();
  }

  /** The pair of each value that the label has. */
  valuesOf(name: string): ReadonlyMap<string, number> {
    return this.byName.get(name) ?? new Map();
  }

  compare(a: number, b: number): number {
    return compareUtf8(this.names[a], this.names[b]) || compareUtf8(this.values[a], this.values[b]);
  }

  /** The pair's number, or `NO_PAIR`. `position` is its place among the labels of its series. */
  find(name: string, value: string, position: number): number {
    const sameName = position < this.recentNames.length && this.recentNames[position] === name;
    if (sameName && this.recentValues[position] === value) return this.recentPairs[position];
    const table = sameName ? this.recentTables[position] : this.byName.get(name);
    const pair = table?.get(value);
    if (table === undefined || pair === undefined) return NO_PAIR;
    if (position <= this.recentNames.length) {
      this.recentNames[position] = name;
      this.recentValues[position] = value;
      this.recentPairs[position] = pair;
      this.recentTables[position] = table;
    }
    return pair;
  }

  findOrAdd(name: string, value: string, position: number): number {
    const known = this.find(name, value, position);
    if (known !== NO_PAIR) return known;
    const pair = this.free.pop() ?? this.names.length;
    let table = this.byName.get(name);
    if (table === undefined) {
      table = new Map();
      this.byName.set(name, table);
    }
    this.names[pair] = name;
    this.values[pair] = value.length < SLICED_STRING_LENGTH ? value : Buffer.from(value).toString();
    table.set(this.values[pair], pair);
    return pair;
  }

  remove(pair: number): void {
    const table = this.byName.get(this.names[pair]);
    table?.delete(this.values[pair]);
    if (table?.size === 0) this.byName.delete(this.names[pair]);
    this.names[pair] = '';
    this.values[pair] = '';
    this.free.push(pair);
    this.recentNames.length = 0;
  }
}
