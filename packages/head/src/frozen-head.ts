import { type MergeSource, readLabels } from '@sediment-tsdb/block';
import { ByteWriter } from '@sediment-tsdb/bytes';
import type { Interval } from '@sediment-tsdb/chunkenc';
import type { FileSystem } from '@sediment-tsdb/fs';
import { SeriesEntry } from '@sediment-tsdb/index';
import { type Matcher, matchesAll } from '@sediment-tsdb/labels';
import { HeldChunks } from './chunk-store.js';
import { type FrozenData, FrozenSeries } from './frozen-series.js';
import { sortByKeys } from './label-order.js';

/** Part of the head on its way into blocks. It is plain data, fit to send to a worker thread. */
export interface HeadExport {
  readonly data: FrozenData;
  /** Its chunks may reach beyond this, but only the samples within are meant. */
  readonly range: Interval;
  /** The chunks_head files that it refers to, by number. */
  readonly paths: ReadonlyMap<number, string>;
}

/** An exported part of the head, as the compactor reads it. The sorting happens here. */
export class FrozenHead extends FrozenSeries implements MergeSource {
  private readonly order: Uint32Array;

  /** Takes `exported` over: its arrays are changed in place. */
  constructor(fs: FileSystem, { data, paths }: HeadExport) {
    super(sortSymbols(data), HeldChunks.open(fs, paths));
    const { labelSymbols, labelStarts } = this.data;
    this.order = countUp(labelStarts.length - 1);
    const lists = {
      data: labelSymbols,
      start: (id: number): number => labelStarts[id],
      length: (id: number): number => labelStarts[id + 1] - labelStarts[id],
    };
    sortByKeys(this.order, lists, countUp(this.symbolCount));
  }

  select(matchers: readonly Matcher[]): Uint32Array {
    if (matchers.length === 0) return this.order.slice();
    const entry = new SeriesEntry();
    return this.order.filter((id) => {
      this.readSeries(id, entry);
      return matchesAll(matchers, readLabels(this, entry));
    });
  }
}

function countUp(length: number): Uint32Array {
  return new Uint32Array(length).map((_, i) => i);
}

/** Renumbers the symbols in byte order, each text once. */
function sortSymbols(data: FrozenData): FrozenData {
  const { symbolBytes: bytes, symbolStarts: starts, labelSymbols } = data;
  const compare = (a: number, b: number): number => {
    let i = starts[a];
    let j = starts[b];
    for (; i < starts[a + 1] && j < starts[b + 1]; i++, j++) {
      if (bytes[i] !== bytes[j]) return bytes[i] - bytes[j];
    }
    return starts[a + 1] - i - (starts[b + 1] - j);
  };
  const order = countUp(starts.length - 1).sort(compare);

  const sortedBytes = new ByteWriter(bytes.length);
  const sortedStarts = new Uint32Array(starts.length);
  const renumbered = new Uint32Array(order.length);
  let count = 0;
  order.forEach((symbol, i) => {
    if (i === 0 || compare(order[i - 1], symbol) !== 0) {
      sortedBytes.bytes(bytes.subarray(starts[symbol], starts[symbol + 1]));
      sortedStarts[++count] = sortedBytes.length;
    }
    renumbered[symbol] = count - 1;
  });
  for (let i = 0; i < labelSymbols.length; i++) labelSymbols[i] = renumbered[labelSymbols[i]];
  return {
    ...data,
    symbolBytes: sortedBytes.written(),
    symbolStarts: sortedStarts.subarray(0, count + 1),
  };
}
