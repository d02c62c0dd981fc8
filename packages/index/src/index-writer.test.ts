import { encodeUtf8, finishTask } from '@sediment-tsdb/bytes';
import { MemoryFileSystem } from '@sediment-tsdb/fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { IndexReader, IndexWriter } from './index.js';
import {
  entryOf,
  fileOf,
  readSeries,
  type Series,
  seriesOf,
  writeIndex,
} from './testing/fixtures.js';

const failure = (code: string): Error => expect.objectContaining({ code });

function startIndex(): { fs: MemoryFileSystem; writer: IndexWriter } {
  const fs = new MemoryFileSystem();
  const writer = new IndexWriter(fs.create('/index'));
  for (const symbol of ['', 'a', 'b', 'c']) writer.addSymbol(encodeUtf8(symbol));
  return { fs, writer };
}

test('any series read back as they were written', () => {
  const text = fc.string({ unit: 'binary', minLength: 1, maxLength: 60, size: 'max' });
  const labelSets = fc.array(fc.dictionary(text, text, { minKeys: 1 }));
  const times = fc.uniqueArray(fc.integer({ min: -(2 ** 52), max: 2 ** 52 }), { size: 'medium' });
  const property = fc.property(labelSets, times, fc.boolean(), (sets, bounds, isMapped) => {
    bounds.sort((a, b) => a - b);
    let ref = 0;
    const series = seriesOf(sets).map(({ labels }): Series => {
      const chunks: [number, number, number][] = [];
      for (let i = 1; i < bounds.length; i += 2) {
        ref += 2 ** (i % 36);
        chunks.push([bounds[i - 1], bounds[i], ref]);
      }
      return { labels, chunks };
    });
    expect(readSeries(new IndexReader(fileOf(writeIndex(series), isMapped)))).toEqual(series);
  });
  fc.assert(property, { seed: 1, numRuns: 100 });
});

test('an index with no series is valid', () => {
  const reader = new IndexReader(fileOf(writeIndex([])));
  expect([reader.symbolCount, reader.select([]).length, reader.labelNames()]).toEqual([0, 0, []]);
});

test('an index larger than every buffer has the right postings', () => {
  const count = 40_000;
  const sets = Array.from({ length: count }, (_, i) => ({
    id: `${i}`,
    same: `${i}`,
    shard: `${i % 3}`,
  }));
  const reader = new IndexReader(fileOf(writeIndex(seriesOf(sets))));
  const totals = new Map<string, number>();
  for (const { name, ids } of reader.postingsEntries()) {
    totals.set(name, (totals.get(name) ?? 0) + ids().length);
  }
  expect(Object.fromEntries(totals)).toEqual({ '': count, id: count, same: count, shard: count });
  expect(readSeries(reader, reader.postings('same', '39999'))).toMatchObject([
    { labels: ['id', '39999', 'same', '39999', 'shard', '0'] },
  ]);
});

test.each<[string, number[], Series['chunks']]>([
  ['a repeated series', [1, 2], []],
  ['an earlier series', [1, 1], []],
  ['no labels', [], []],
  ['half a label', [1, 3, 2], []],
  ['a repeated name', [2, 1, 2, 3], []],
  ['an unknown symbol', [2, 4], []],
  ['a chunk that ends before it starts', [2, 1], [[5, 4, 100]]],
  ['a fractional time', [2, 1], [[0.5, 4, 100]]],
  ['a chunk ref that goes back', [2, 1], [[0, 1, 99]]],
  [
    'chunks that share a time',
    [2, 1],
    [
      [0, 5, 100],
      [5, 9, 200],
    ],
  ],
])('%s is refused, and the writer goes on', (_, symbols, chunks) => {
  const { fs, writer } = startIndex();
  const first = writer.addSeries(entryOf([1, 2], [[0, 1, 100]]));
  expect(() => writer.addSeries(entryOf(symbols, chunks))).toThrow(failure('INVALID_ARGUMENT'));
  const second = writer.addSeries(entryOf([1, 2, 2, 3]));
  finishTask(writer.finish());
  expect([...new IndexReader(fs.map('/index')).postings('a', 'b')]).toEqual([first, second]);
});

test('symbols must ascend and come first, and nothing follows the end', () => {
  const { writer } = startIndex();
  expect(() => writer.addSymbol(encodeUtf8('c'))).toThrow(failure('INVALID_ARGUMENT'));
  expect(() => writer.addSeries(entryOf([0, 1]))).toThrow(/empty label name/);
  writer.addSeries(entryOf([1, 1]));
  expect(() => writer.addSymbol(encodeUtf8('d'))).toThrow(failure('INVALID_ARGUMENT'));
  finishTask(writer.finish());
  expect(() => writer.addSeries(entryOf([2, 2]))).toThrow(failure('CLOSED'));
  expect(() => finishTask(writer.finish())).toThrow(failure('CLOSED'));
});

test('each limit admits its own size, and no more', () => {
  const series = seriesOf([{ job: 'api' }, { job: 'db' }]);
  const bytes = writeIndex(series);
  const maxSymbolTableBytes = Buffer.from(bytes).readUInt32BE(5);
  const maxIndexBytes = bytes.length;
  expect(writeIndex(series, { limits: { maxSymbolTableBytes, maxIndexBytes } })).toEqual(bytes);
  for (const limits of [
    { maxSymbolTableBytes: maxSymbolTableBytes - 1 },
    { maxIndexBytes: maxIndexBytes - 1 },
  ]) {
    expect(() => writeIndex(series, { limits })).toThrow(failure('LIMIT_EXCEEDED'));
  }
});
