import { grow, TsdbError } from '@sediment-tsdb/bytes';
import type { SeriesEntry } from './series-entry.js';
import type { SymbolTableBuilder } from './symbol-table-builder.js';

/** The order that readers rely on, checked as series are written. */
export class SeriesChecker {
  private readonly table: SymbolTableBuilder;
  private seriesCount = 0;
  private lastSymbols: Uint32Array = new Uint32Array(32);
  private lastSymbolCount = 0;
  private lastChunkRef = 0;

  constructor(table: SymbolTableBuilder) {
    this.table = table;
  }

  /**
   * Takes `entry` as the next series, or throws and changes nothing. Returns how many leading
   * symbols it has in common with the one before.
   */
  accept(entry: SeriesEntry): number {
    const { symbols, symbolCount, chunkCount } = entry;
    if (symbolCount === 0 || symbolCount % 2 !== 0) throw this.invalid('needs whole labels');
    const shared = this.checkOrder(entry);
    this.checkLabels(entry, shared);
    this.checkChunks(entry);
    if (symbolCount > this.lastSymbols.length) {
      this.lastSymbols = grow(this.lastSymbols, symbolCount);
    }
    const last = this.lastSymbols;
    for (let i = shared; i < symbolCount; i++) last[i] = symbols[i];
    this.lastSymbolCount = symbolCount;
    if (chunkCount > 0) this.lastChunkRef = entry.chunkRefs[chunkCount - 1];
    this.seriesCount++;
    return shared;
  }

  private checkOrder({ symbols, symbolCount }: SeriesEntry): number {
    const last = this.lastSymbols;
    const limit = Math.min(symbolCount, this.lastSymbolCount);
    let shared = 0;
    while (shared < limit && symbols[shared] === last[shared]) shared++;
    const isAfter = shared < limit ? symbols[shared] > last[shared] : symbolCount > limit;
    if (!isAfter) throw this.invalid('does not come after the one before it in label order');
    return shared;
  }

  private checkLabels({ symbols, symbolCount }: SeriesEntry, shared: number): void {
    const known = this.table.count;
    for (let i = shared & ~1; i < symbolCount; i += 2) {
      if (symbols[i] >= known || symbols[i + 1] >= known) {
        throw this.invalid('names a symbol that was not added');
      }
      if (i > 0 && symbols[i] <= symbols[i - 2]) {
        throw this.invalid('has label names that repeat or are out of order');
      }
    }
    if (this.table.isEmptyString(symbols[0])) throw this.invalid('has an empty label name');
  }

  private checkChunks({ chunkCount, minTimes, maxTimes, chunkRefs }: SeriesEntry): void {
    let lastRef = this.lastChunkRef;
    for (let i = 0; i < chunkCount; i++) {
      const minTime = minTimes[i];
      const maxTime = maxTimes[i];
      if (!Number.isSafeInteger(minTime) || !Number.isSafeInteger(maxTime) || maxTime < minTime) {
        throw this.invalid(`has a chunk from ${minTime} to ${maxTime}`);
      }
      if (i > 0 && minTime <= maxTimes[i - 1]) {
        throw this.invalid(`has a chunk from ${minTime}, not after the end of the one before it`);
      }
      if (!Number.isSafeInteger(chunkRefs[i]) || chunkRefs[i] < lastRef) {
        throw this.invalid(`has chunk ref ${chunkRefs[i]} after ${lastRef}`);
      }
      lastRef = chunkRefs[i];
    }
  }

  private invalid(fault: string): TsdbError {
    return new TsdbError(
      'INVALID_ARGUMENT',
      `series ${this.seriesCount + 1} of the index ${fault}`,
    );
  }
}
