import { type Block, type ChunkReader, type MergeSource, readLabels } from '@sediment-tsdb/block';
import { decodeUtf8, type Task, TsdbError } from '@sediment-tsdb/bytes';
import type { Chunk, Interval } from '@sediment-tsdb/chunkenc';
import { SeriesEntry } from '@sediment-tsdb/index';
import { compareLabelLists, type Matcher } from '@sediment-tsdb/labels';
import { GrownSymbols } from './grown-symbols.js';
import { LabelTable } from './label-table.js';
import type { Relabeler } from './relabel/relabeler.js';

export interface SeriesCounts {
  dropped: number;
  /** Those whose labels changed. */
  relabeled: number;
  /** Those that are gone because they became equal to another. */
  merged: number;
}

const SERIES_PER_STEP = 512;

/**
 * A block as it is after relabelling, for the compactor to write. Series that became equal show as
 * one with the chunks of all. It holds the new labels as numbers, and no samples.
 */
export class RelabeledBlock implements MergeSource {
  readonly counts: SeriesCounts = { dropped: 0, relabeled: 0, merged: 0 };
  /** The times of the chunks that are kept. */
  readonly extent: { minTime: number; maxTime: number } = { minTime: Infinity, maxTime: -Infinity };
  /** Whether a merged series has a part with tombstones, which would hide the other parts too. */
  mixesDeletions = false;
  readonly chunkSegments: ChunkReader;

  private readonly block: Block;
  private readonly symbols: GrownSymbols;
  private readonly table = new LabelTable();
  private readonly entry = new SeriesEntry();
  private symbolOrder: Uint32Array = new Uint32Array(0);
  private rows: Uint32Array = new Uint32Array(0);
  /** Series `i` is made of `rows` from `firstRows[i]` up to `firstRows[i + 1]`. */
  private firstRows: Uint32Array = new Uint32Array(1);

  static *of(block: Block, relabel: Relabeler): Task<RelabeledBlock> {
    const view = new RelabeledBlock(block);
    yield* view.relabelAll(relabel);
    yield* view.arrange();
    return view;
  }

  private constructor(block: Block) {
    this.block = block;
    this.chunkSegments = block.chunkSegments;
    this.symbols = new GrownSymbols(block);
  }

  get symbolCount(): number {
    return this.symbolOrder.length;
  }

  symbolBytes(ref: number): Uint8Array {
    return this.symbols.bytesOf(this.symbolOrder[ref]);
  }

  symbol(ref: number): string {
    return decodeUtf8(this.symbolBytes(ref));
  }

  select(matchers: readonly Matcher[]): Uint32Array {
    if (matchers.length > 0) {
      throw new TsdbError('INVALID_ARGUMENT', 'a relabelled block can only be read whole');
    }
    return new Uint32Array(this.firstRows.length - 1).map((_, id) => id);
  }

  readSeries(id: number, into: SeriesEntry): void {
    const { entry, table, rows, firstRows } = this;
    into.clear();
    for (const ref of table.refs(rows[firstRows[id]])) into.addSymbol(ref);
    for (let at = firstRows[id]; at < firstRows[id + 1]; at++) {
      this.block.readSeries(table.id(rows[at]), entry);
      for (let i = 0; i < entry.chunkCount; i++) {
        into.addChunk(entry.minTimes[i], entry.maxTimes[i], entry.chunkRefs[i]);
      }
    }
  }

  readChunk(ref: number): Chunk {
    return this.block.readChunk(ref);
  }

  deletions(id: number): readonly Interval[] {
    return this.deletionsAt(this.firstRows[id]);
  }

  private deletionsAt(position: number): readonly Interval[] {
    return this.block.deletions(this.table.id(this.rows[position]));
  }

  private *relabelAll(relabel: Relabeler): Task {
    const { block, entry, extent } = this;
    const ids = block.select([]);
    for (let done = 0; done < ids.length; done++) {
      if (done % SERIES_PER_STEP === 0) yield { stage: 'relabel', done, total: ids.length };
      block.readSeries(ids[done], entry);
      const before = readLabels(block, entry);
      const after = relabel(before);
      if (after === undefined) {
        this.counts.dropped++;
        continue;
      }
      if (compareLabelLists(before, after) !== 0) this.counts.relabeled++;
      // Reusing a ref spares a look-up, and keeps the bytes of a symbol that is not valid UTF-8.
      const refs = after.map((text, position) => {
        const known = before[position] === text ? position : before.indexOf(text);
        return known >= 0 ? entry.symbols[known] : this.symbols.refOf(text);
      });
      this.table.add(ids[done], refs);
      for (let i = 0; i < entry.chunkCount; i++) {
        extent.minTime = Math.min(extent.minTime, entry.minTimes[i]);
        extent.maxTime = Math.max(extent.maxTime, entry.maxTimes[i]);
      }
    }
  }

  private *arrange(): Task {
    const { table } = this;
    this.symbolOrder = this.symbols.sortedRefs();
    const ranks = new Uint32Array(this.symbolOrder.length);
    for (let rank = 0; rank < ranks.length; rank++) ranks[this.symbolOrder[rank]] = rank;
    table.renumber(ranks);
    const rows = yield* table.sortedRows();
    this.rows = rows;

    const firstRows = new Uint32Array(rows.length + 1);
    let count = 0;
    for (let at = 0; at < rows.length; at++) {
      if (at === 0 || table.compare(rows[at - 1], rows[at]) !== 0) firstRows[count++] = at;
      else
        this.mixesDeletions ||= this.deletionsAt(at - 1).length + this.deletionsAt(at).length > 0;
    }
    firstRows[count] = rows.length;
    this.firstRows = firstRows.subarray(0, count + 1);
    this.counts.merged = rows.length - count;
  }
}
