import { compareUtf8, encodeUtf8, finishTask } from '@sediment-tsdb/bytes';
import { MemoryFileSystem, type ReadableFile, readFile } from '@sediment-tsdb/fs';
import { compareLabelLists, type LabelList, type Labels, toLabelList } from '@sediment-tsdb/labels';
import { type IndexLimits, type IndexReader, IndexWriter, SeriesEntry } from '../index.js';

export interface Series {
  readonly labels: LabelList;
  readonly chunks: readonly (readonly [minTime: number, maxTime: number, ref: number])[];
}

/** Series in label order, with a chunk each. */
export function seriesOf(labelSets: readonly Labels[]): Series[] {
  const lists = labelSets.map(toLabelList).sort(compareLabelLists);
  return lists
    .filter((list, i) => i === 0 || compareLabelLists(lists[i - 1], list) !== 0)
    .map((labels, i) => ({ labels, chunks: [[1000, 2000, 8 + 20 * i]] }));
}

export function writeIndex(
  series: readonly Series[],
  { symbols = [], limits }: { symbols?: readonly string[]; limits?: IndexLimits } = {},
): Uint8Array {
  const fs = new MemoryFileSystem();
  const writer = new IndexWriter(fs.create('/index'), limits);
  const refs = new Map<string, number>();
  const texts = new Set([...symbols, ...series.flatMap(({ labels }) => labels)]);
  for (const text of [...texts].sort(compareUtf8)) {
    refs.set(text, refs.size);
    writer.addSymbol(encodeUtf8(text));
  }
  for (const { labels, chunks } of series) {
    const labelRefs = labels.map((text) => refs.get(text) as number);
    writer.addSeries(entryOf(labelRefs, chunks));
  }
  finishTask(writer.finish());
  return readFile(fs, '/index');
}

export function entryOf(symbols: readonly number[], chunks: Series['chunks'] = []): SeriesEntry {
  const entry = new SeriesEntry();
  for (const ref of symbols) entry.addSymbol(ref);
  for (const chunk of chunks) entry.addChunk(...chunk);
  return entry;
}

export function fileOf(bytes: Uint8Array, isMapped = true): ReadableFile {
  return {
    path: '/index',
    size: bytes.length,
    mapping: isMapped ? bytes : undefined,
    read: (offset, length) => Uint8Array.from(bytes.subarray(offset, offset + length)),
    close() {},
  };
}

export function readSeries(reader: IndexReader, ids: Uint32Array = reader.select([])): Series[] {
  const entry = new SeriesEntry();
  return Array.from(ids, (id) => {
    reader.readSeries(id, entry);
    const { symbols, symbolCount, chunkCount, minTimes, maxTimes, chunkRefs } = entry;
    return {
      labels: Array.from(symbols.subarray(0, symbolCount), (ref) => reader.symbol(ref)),
      chunks: Array.from({ length: chunkCount }, (_, i) => [
        minTimes[i],
        maxTimes[i],
        chunkRefs[i],
      ]),
    };
  });
}

export function readSymbols(reader: IndexReader): string[] {
  return Array.from({ length: reader.symbolCount }, (_, ref) => reader.symbol(ref));
}
