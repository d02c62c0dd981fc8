import { TsdbError } from '@sediment-tsdb/bytes';
import { SampleBuffer, staleHistogram, toHistogram } from '@sediment-tsdb/chunkenc';
import { seededRandom } from '@sediment-tsdb/harness';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodeLabels } from './label-message.js';
import { compressBody, decompressBody } from './snappy.js';
import { WriteRequestReader } from './write-request-reader.js';
import { WriteRequestWriter } from './write-request-writer.js';

const LABELS = ['__name__', 'm', 'long', '\ufeffé'.repeat(100)];
const EXEMPLAR = { labels: ['trace_id', 'abc'], timestamp: 7, value: 0.25 };
const METADATA = { metric: 'm', type: 'summary', help: 'Help.', unit: 'bytes' } as const;
const HISTOGRAMS = [
  toHistogram({ count: 9, sum: 2, zeroCount: 1, positiveCounts: [5, 1], negativeCounts: [2] }),
  toHistogram({
    count: 1.5,
    sum: -3,
    schema: -2,
    positiveSpans: [{ offset: -4, length: 1 }],
    positiveCounts: [1.5],
    counterResetHint: 'gauge',
  }),
  toHistogram({ count: 3, sum: 2, customValues: [0.5, 2], positiveCounts: [1, 0, 2] }),
  staleHistogram('integer'),
  staleHistogram('float'),
];

function fullRequest(): Uint8Array {
  const samples = new SampleBuffer();
  for (const [i, histogram] of HISTOGRAMS.entries()) samples.pushHistogram(i, histogram);
  samples.pushStale(9);
  const writer = new WriteRequestWriter();
  writer.addSamples(encodeLabels(LABELS), samples);
  writer.addExemplar(encodeLabels(LABELS), EXEMPLAR);
  writer.addMetadata(METADATA);
  return writer.finish();
}

function readAll(message: Uint8Array) {
  const reader = new WriteRequestReader(message);
  const series = [];
  while (reader.next()) {
    const { samples, exemplars } = reader;
    series.push({ labels: reader.labels(), ...samples.toSamples(), exemplars: [...exemplars] });
  }
  return { series, metadata: reader.metadata };
}

test('every kind of content survives, with a change of kind in an entry of its own', () => {
  const { series, metadata } = readAll(decompressBody(compressBody(fullRequest()), 10_000));
  expect(series.map(({ labels }) => labels)).toEqual([LABELS, LABELS, LABELS]);
  expect(series[0].histograms).toEqual(HISTOGRAMS);
  expect([...new Int32Array(series[1].values.buffer)]).toEqual([2, 0x7ff00000]);
  expect(series[2].exemplars).toEqual([EXEMPLAR]);
  expect(metadata).toEqual([METADATA]);
});

test('any time and any bits survive', () => {
  const sample = fc.tuple(
    fc.integer({ min: -(2 ** 52), max: 2 ** 52 }),
    fc.integer(),
    fc.integer(),
  );
  const property = fc.property(fc.array(sample, { minLength: 1, size: 'large' }), (given) => {
    const samples = new SampleBuffer();
    for (const [time, high, low] of given) samples.pushBits(time, high, low);
    const writer = new WriteRequestWriter();
    writer.addSamples(encodeLabels(LABELS), samples);
    const [{ timestamps, values }] = readAll(writer.finish()).series;
    const bits = new Int32Array(values.buffer);
    expect([...timestamps].map((time, i) => [time, bits[2 * i + 1], bits[2 * i]])).toEqual(given);
  });
  fc.assert(property, { seed: 1, numRuns: 50 });
});

test('fields may come in any order, be absent or be unknown', () => {
  const series = ['1202 1005', '0a06 120162 0a0161', '7801', '1200'].join('').replaceAll(' ', '');
  const message = Buffer.from(`0a${(series.length / 2).toString(16)}${series}1001`, 'hex');
  expect(readAll(message).series).toMatchObject([
    { labels: ['a', 'b'], timestamps: Float64Array.of(5, 0), values: Float64Array.of(0, 0) },
  ]);
});

test('the range of the label bytes is that of the labels alone', () => {
  const message = fullRequest();
  const reader = new WriteRequestReader(message);
  while (reader.next()) {
    expect(message.slice(reader.labelsStart, reader.labelsEnd)).toEqual(encodeLabels(LABELS));
  }
  expect.assertions(3);
});

test('a body that would be too large is refused by its header', () => {
  expect(() => decompressBody(compressBody(new Uint8Array(1001)), 1000)).toThrow(/over the limit/);
  expect(() => decompressBody(Uint8Array.of(0xff, 0xff, 0xff, 0x7f), Infinity)).toThrow(/snappy/);
  expect(() => decompressBody(new Uint8Array(0), 1000)).toThrow(/snappy/);
});

test('damaged requests are read or refused, and nothing else', () => {
  const random = seededRandom(8);
  const message = fullRequest();
  let refused = 0;
  for (let round = 0; round < 4000; round++) {
    const isCompressed = round % 4 === 0;
    let bytes = Uint8Array.from(isCompressed ? compressBody(message) : message);
    for (let n = random.integer(1, 4); n > 0; n--) {
      bytes[random.integer(0, bytes.length - 1)] = random.pick([0, 0xff, random.integer(0, 255)]);
    }
    if (random.chance(0.2)) bytes = bytes.subarray(0, random.integer(0, bytes.length));
    try {
      readAll(isCompressed ? decompressBody(bytes, 10_000) : bytes);
    } catch (error) {
      expect(error).toBeInstanceOf(TsdbError);
      refused++;
    }
  }
  expect(refused).toBeGreaterThan(1000);
});
