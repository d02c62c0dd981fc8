import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  type Chunk,
  ChunkBuilder,
  compareSamples,
  Encoding,
  encodeChunks,
  type FloatEncoding,
  SampleBuffer,
  sampleCount,
  staleHistogram,
} from './index.js';
import {
  anyFloat,
  anyHistogram,
  anySeries,
  bufferOf,
  contentOf,
  decodeAll,
  histogramOf,
  QUICK,
  type Sample,
  STALE,
  seriesOf,
} from './testing/samples.js';

const resetHeader = ({ data }: Chunk): string =>
  ['unknown', 'no-reset', 'reset', 'gauge'][data[2] >> 6];

const anyGauge = anyHistogram.map((h) =>
  h.stale ? h : { ...h, kind: 'integer' as const, counterResetHint: 'gauge' as const },
);

test.each<[string, fc.Arbitrary<Sample['value']>, boolean, FloatEncoding]>([
  ['floats in XOR', anyFloat, false, 'xor'],
  ['floats in XOR2', anyFloat, false, 'xor2'],
  ['floats with start times', anyFloat, true, 'xor'],
  ['gauge histograms', anyGauge, false, 'xor'],
  ['any mix of kinds', fc.oneof(anyFloat, anyHistogram), false, 'xor'],
  ['any mix of kinds with start times', fc.oneof(anyFloat, anyHistogram), true, 'xor2'],
])('%s come back as they were, at any time within ±2^52', (_, values, starts, floatEncoding) => {
  const property = fc.property(anySeries(values, starts), (series) => {
    const samples = bufferOf(series);
    const chunks = encodeChunks(samples, { floatEncoding });
    const decoded = decodeAll(chunks);
    expect(contentOf(decoded)).toEqual(contentOf(samples));
    expect(series.filter((_, i) => compareSamples(samples, i, decoded, i) !== 0)).toEqual([]);
    let next = 0;
    for (const chunk of chunks) {
      const first = series[next].time;
      next += sampleCount(chunk);
      expect([chunk.minTime, chunk.maxTime]).toEqual([first, series[next - 1].time]);
    }
  });
  fc.assert(property, { ...QUICK, numRuns: 120 });
});

test('start times that swing between the extremes are exact', () => {
  const edge = 2 ** 52;
  const samples = bufferOf([
    { time: -edge, value: 1, start: edge },
    { time: edge - 2, value: 1, start: edge - 1 },
    { time: edge - 1, value: 1, start: -edge },
    { time: edge, value: 1, start: edge },
  ]);
  expect(contentOf(decodeAll(encodeChunks(samples)))).toEqual(contentOf(samples));
});

test('chunks are cut at 120 samples, within the range asked for', () => {
  const samples = seriesOf(...Array.from({ length: 70_000 }, (_, i) => i));
  expect(decodeAll(encodeChunks(samples)).length).toBe(70_000);
  for (const floatEncoding of ['xor', 'xor2'] as const) {
    const chunks = encodeChunks(samples, { floatEncoding, start: 10, end: 260 });
    expect(chunks.map(sampleCount)).toEqual([120, 120, 10]);
    expect(chunks[0].minTime).toBe(10_000);
    expect(encodeChunks(new SampleBuffer(), { floatEncoding })).toEqual([]);
  }
});

test('the kind of a sample and its start time pick the encoding', () => {
  const values = [1, histogramOf({ 0: 1 }), histogramOf({ 0: 0.5 })];
  const samples = [0, 5].flatMap((start) => values.map((value) => ({ value, start })));
  const chunks = encodeChunks(bufferOf(samples.map((sample, time) => ({ ...sample, time }))));
  expect(chunks.map((chunk) => chunk.encoding)).toEqual([1, 2, 3, 4, 5, 6]);
});

describe.each(['integer', 'float'] as const)('%s histograms', (kind) => {
  const h: typeof histogramOf = (buckets, rest) => histogramOf(buckets, { kind, ...rest });

  test('new buckets are added to the earlier samples, and empty ones may vanish', () => {
    const chunks = encodeChunks(seriesOf(h({ 1: 0, 2: 1 }), h({ 2: 2, 5: 1 }), h({ 2: 3, 5: 1 })));
    expect(chunks).toHaveLength(1);
    const { histograms = [] } = decodeAll(chunks);
    expect(histograms.map((sample) => sample?.positiveCounts.join())).toEqual([
      '0,1,0',
      '0,2,1',
      '0,3,1',
    ]);
    expect(histograms[0]?.positiveSpans).toEqual([
      { offset: 1, length: 2 },
      { offset: 2, length: 1 },
    ]);
  });

  test.each([
    ['the count falls', h({ 0: 5 }), h({ 0: 4 }), 'reset'],
    ['a bucket falls', h({ 0: 5, 1: 1 }), h({ 0: 4, 1: 9 }), 'reset'],
    ['a filled bucket vanishes', h({ 0: 5 }), h({ 1: 9 }), 'reset'],
    ['the zero bucket falls', h({}, { zeroCount: 1 }), h({ 0: 9 }), 'reset'],
    ['a negative bucket falls', h({}, { negativeCounts: [1] }), h({ 0: 9 }), 'reset'],
    ['the hint says reset', h({ 0: 5 }), h({ 0: 6 }, { counterResetHint: 'reset' }), 'reset'],
    ['the bounds change', h({}, { customValues: [1] }), h({}, { customValues: [2] }), 'reset'],
    ['the schema changes', h({ 0: 5 }), h({ 0: 6 }, { schema: 1 }), 'unknown'],
    ['a stale marker came before', staleHistogram(kind), h({ 0: 6 }), 'unknown'],
    ['a gauge follows a counter', h({ 0: 5 }), h({ 0: 6 }, { counterResetHint: 'gauge' }), 'gauge'],
  ])('a chunk is cut when %s', (_, before, after, header) => {
    const chunks = encodeChunks(seriesOf(before, after));
    expect(chunks.map(resetHeader)).toEqual(['unknown', header]);
    const hint = decodeAll(chunks).histogramAt(1)?.counterResetHint;
    expect(hint).toBe(header === 'gauge' ? 'gauge' : 'unknown');
  });

  test('a chunk cut for its size says that there was no reset', () => {
    const samples = seriesOf(...Array.from({ length: 121 }, (_, i) => h({ 0: i })));
    expect(encodeChunks(samples).map(resetHeader)).toEqual(['unknown', 'no-reset']);
  });

  test('a gauge falls, loses buckets and goes stale in one chunk', () => {
    const gauge = { counterResetHint: 'gauge' } as const;
    const stale = staleHistogram(kind);
    const samples = seriesOf(h({ 0: 5 }, gauge), h({ 3: 1 }, gauge), stale, stale);
    const chunks = encodeChunks(samples);
    expect(chunks.map(resetHeader)).toEqual(['gauge']);
    expect(contentOf(decodeAll(chunks))).toEqual(contentOf(samples));
  });

  test('a sum with the bits of the stale marker does not hide the buckets', () => {
    const samples = seriesOf(h({ 0: 1 }, { sum: seriesOf(STALE).values[0] }), h({ 0: 2 }));
    expect(contentOf(decodeAll(encodeChunks(samples)))).toEqual(contentOf(samples));
  });
});

describe('a builder', () => {
  test('is unchanged by a sample that it refuses, and goes on after giving a copy', () => {
    const samples = seriesOf(1, histogramOf({ 0: 1 }), 2);
    const builder = new ChunkBuilder();
    builder.append(samples, 0);
    const copy = builder.toChunk();
    expect(builder.append(samples, 1)).toBe(false);
    expect(builder.toChunk()).toEqual(copy);
    expect(builder.append(samples, 2)).toBe(true);
    expect([sampleCount(copy), builder.count]).toEqual([1, 2]);
    expect(builder.byteLength).toBe(builder.toChunk().data.length);
    expect(() => builder.next().toChunk()).toThrow(/at least one sample/);
  });

  test.each([
    [Encoding.xor, 1, 0, 65_535],
    [Encoding.xor2, 1, 1, 65_535],
    [Encoding.histogram, histogramOf({}), 0, 65_535],
    [Encoding.histogramWithStart, histogramOf({}), 1, 16_383],
  ])('of encoding %i stops where its count would overflow', (encoding, value, start, limit) => {
    const samples = bufferOf(Array.from({ length: 65_536 }, (_, time) => ({ time, value, start })));
    const builder = new ChunkBuilder();
    while (builder.append(samples, builder.count));
    const chunk = builder.toChunk();
    expect([chunk.encoding, decodeAll([chunk]).length]).toEqual([encoding, limit]);
  });
});
