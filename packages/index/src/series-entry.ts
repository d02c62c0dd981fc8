import { grow } from '@sediment-tsdb/bytes';

/**
 * One series of an index: its labels as symbol refs, and where its chunks are. An entry is meant
 * to be filled again and again. Its arrays are longer than their counts, and adding may replace them.
 */
export class SeriesEntry {
  /** Two for each label. */
  symbolCount = 0;
  /** Name, value, name, value. */
  symbols: Uint32Array = new Uint32Array(32);
  chunkCount = 0;
  minTimes: Float64Array = new Float64Array(8);
  /** Inclusive. */
  maxTimes: Float64Array = new Float64Array(8);
  /** In a block, the position of the chunk file times 2^32, plus the offset in it. */
  chunkRefs: Float64Array = new Float64Array(8);

  clear(): void {
    this.symbolCount = 0;
    this.chunkCount = 0;
  }

  addSymbol(ref: number): void {
    const at = this.symbolCount++;
    if (at === this.symbols.length) this.symbols = grow(this.symbols, at + 1);
    this.symbols[at] = ref;
  }

  addChunk(minTime: number, maxTime: number, ref: number): void {
    const at = this.chunkCount++;
    if (at === this.chunkRefs.length) {
      this.minTimes = grow(this.minTimes, at + 1);
      this.maxTimes = grow(this.maxTimes, at + 1);
      this.chunkRefs = grow(this.chunkRefs, at + 1);
    }
    this.minTimes[at] = minTime;
    this.maxTimes[at] = maxTime;
    this.chunkRefs[at] = ref;
  }
}
