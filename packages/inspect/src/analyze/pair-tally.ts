/** Counts for each label pair of a block, in columns. Names and values are symbol refs. */
export class PairTally {
  readonly names: number[] = [];
  readonly values: number[] = [];
  readonly series: number[] = [];
  /** Summed over its series: the part of the block's time in which the series has no chunk. */
  readonly absence: number[] = [];
  /** Few names share a value, so the pairs of each value form a short chain. */
  private readonly firstOfValue: Int32Array;
  private readonly nextOfValue: number[] = [];

  constructor(symbolCount: number) {
    this.firstOfValue = new Int32Array(symbolCount).fill(-1);
  }

  get count(): number {
    return this.names.length;
  }

  add(name: number, value: number, absence: number): void {
    let pair = this.firstOfValue[value];
    while (pair >= 0 && this.names[pair] !== name) pair = this.nextOfValue[pair];
    if (pair < 0) {
      pair = this.names.push(name) - 1;
      this.values.push(value);
      this.series.push(0);
      this.absence.push(0);
      this.nextOfValue.push(this.firstOfValue[value]);
      this.firstOfValue[value] = pair;
    }
    this.series[pair]++;
    this.absence[pair] += absence;
  }
}
