import { grow } from '@sediment-tsdb/bytes';

/** Numbers the distinct labels of an index from 0, and counts the series that have each. */
export class LabelNumbers {
  count = 0;
  /** Symbol refs, by label number. */
  names: Uint32Array;
  values: Uint32Array;
  seriesCounts: Uint32Array;
  private readonly symbolCount: number;
  /** By value ref, the first label with that value, plus one. Most values have only one name. */
  private readonly firstByValue: Uint32Array;
  /** An open-addressed hash table of the other labels, each plus one. It is at most half full. */
  private slots = new Uint32Array(256);
  private usedSlots = 0;

  constructor(symbolCount: number) {
    this.symbolCount = symbolCount;
    this.firstByValue = new Uint32Array(symbolCount);
    this.names = new Uint32Array(symbolCount);
    this.values = new Uint32Array(symbolCount);
    this.seriesCounts = new Uint32Array(symbolCount);
  }

  intern(name: number, value: number): number {
    const first = this.firstByValue[value];
    if (first !== 0 && this.names[first - 1] === name) return first - 1;
    return this.internRare(name, value);
  }

  /** The label numbers in order of name and then value. */
  sorted(): Uint32Array {
    const numbers = new Uint32Array(this.count);
    for (let i = 0; i < numbers.length; i++) numbers[i] = i;
    const byValue = sortByKey(numbers, this.values, this.symbolCount);
    return sortByKey(byValue, this.names, this.symbolCount);
  }

  private internRare(name: number, value: number): number {
    if (this.firstByValue[value] === 0) {
      this.firstByValue[value] = this.count + 1;
    } else {
      if (2 * this.usedSlots >= this.slots.length) this.growSlots();
      const slot = this.findSlot(name, value);
      if (this.slots[slot] !== 0) return this.slots[slot] - 1;
      this.slots[slot] = this.count + 1;
      this.usedSlots++;
    }
    const label = this.count++;
    if (label === this.names.length) {
      this.names = grow(this.names, this.count);
      this.values = grow(this.values, this.count);
      this.seriesCounts = grow(this.seriesCounts, this.count);
    }
    this.names[label] = name;
    this.values[label] = value;
    return label;
  }

  private findSlot(name: number, value: number): number {
    const { slots, names, values } = this;
    const mask = slots.length - 1;
    const hash = Math.imul(Math.imul(name, 0x85ebca6b) + value, 0x9e3779b1);
    for (let slot = hash >>> Math.clz32(mask); ; slot = (slot + 1) & mask) {
      const label = slots[slot] - 1;
      if (label < 0 || (values[label] === value && names[label] === name)) return slot;
    }
  }

  private growSlots(): void {
    const old = this.slots;
    this.slots = new Uint32Array(2 * old.length);
    for (let i = 0; i < old.length; i++) {
      const label = old[i] - 1;
      if (label >= 0) this.slots[this.findSlot(this.names[label], this.values[label])] = old[i];
    }
  }
}

/** A stable counting sort of `items` by `keys[item]`, each below `keyCount`. */
function sortByKey(items: Uint32Array, keys: Uint32Array, keyCount: number): Uint32Array {
  const cursors = new Uint32Array(keyCount + 1);
  for (let i = 0; i < items.length; i++) cursors[keys[items[i]] + 1]++;
  for (let key = 0; key < keyCount; key++) cursors[key + 1] += cursors[key];
  const sorted = new Uint32Array(items.length);
  for (let i = 0; i < items.length; i++) sorted[cursors[keys[items[i]]]++] = items[i];
  return sorted;
}
