import { readFileSync } from 'node:fs';
import { ByteReader } from '@sediment-tsdb/bytes';
import { corpusPath, hasCorpus } from '@sediment-tsdb/harness';
import { describe, expect, test } from 'vitest';
import {
  AGGREGATES,
  type Aggregate,
  aggregateChunk,
  type Chunk,
  encodeChunks,
  joinAggregates,
  sampleCount,
} from './index.js';
import { decodeAll, seriesOf } from './testing/samples.js';

const [plain] = encodeChunks(seriesOf(1, 2, 3));

test('an absent aggregate is undefined, and those after it are found', () => {
  const chunk = joinAggregates({ count: plain, max: plain });
  const found = AGGREGATES.map((aggregate) => aggregateChunk(chunk, aggregate)?.data);
  expect(found).toEqual([plain.data, undefined, undefined, plain.data, undefined]);
  expect(sampleCount(chunk)).toBe(3);
});

test('downsampled and raw chunks are never taken for each other', () => {
  const chunk = joinAggregates({ count: plain });
  expect(() => decodeAll([chunk])).toThrow(/Read it by aggregate/);
  expect(() => aggregateChunk(plain, 'sum')).toThrow(/has no aggregates/);
  expect(() => aggregateChunk(chunk, 'mean' as Aggregate)).toThrow(/not an aggregate/);
  expect(() => joinAggregates({ sum: chunk })).toThrow(/plain chunk/);
});

describe.skipIf(!hasCorpus())('chunks that Thanos downsampled', () => {
  function chunksOf(block: string): Chunk[] {
    const file = readFileSync(corpusPath('dirs/thanos-downsampled', block, 'chunks/000001'));
    const reader = new ByteReader(new Uint8Array(file), 8);
    const chunks: Chunk[] = [];
    while (reader.remaining > 0) {
      const length = reader.uvarint();
      chunks.push({ encoding: reader.u8(), data: reader.bytes(length) });
      reader.skip(4);
    }
    return chunks;
  }

  const valuesOf = (chunks: Chunk[]): number[] => [...decodeAll(chunks).toSamples().values];
  const total = (values: number[]): number => values.reduce((a, b) => a + b);

  test.each([
    ['5m', '01KKS78PKKR6BQ0SQ5BARRTAKC'],
    ['1h', '01KKS78PXE91TK8YX406DERWV2'],
  ])('to %s agree with the raw block, and join to the same bytes', (_, block) => {
    const raw = valuesOf(chunksOf('01KKS78P6B68DNJC87ZVPRGC3X'));
    const chunks = chunksOf(block);
    const read = (aggregate: Aggregate): number[] =>
      valuesOf(chunks.flatMap((chunk) => aggregateChunk(chunk, aggregate) ?? []));
    expect(total(read('count'))).toBe(raw.length);
    expect(total(read('sum'))).toBeCloseTo(total(raw));
    expect(Math.min(...read('min'))).toBe(Math.min(...raw));
    expect(Math.max(...read('max'))).toBe(Math.max(...raw));
    expect(read('counter').length).toBeGreaterThanOrEqual(read('count').length);
    for (const chunk of chunks) {
      const parts = AGGREGATES.map((aggregate) => [aggregate, aggregateChunk(chunk, aggregate)]);
      expect(joinAggregates(Object.fromEntries(parts))).toEqual(chunk);
    }
  });
});
