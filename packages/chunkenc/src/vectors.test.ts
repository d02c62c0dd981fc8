import { readFileSync } from 'node:fs';
import { corpusPath, hasCorpus } from '@sediment-tsdb/harness';
import { describe, expect, test } from 'vitest';
import { floatOf } from './float-bits.js';
import { HistogramEncoder } from './histogram-encoder.js';
import {
  type CounterResetHint,
  Encoding,
  encodeChunks,
  type Histogram,
  SampleBuffer,
  sampleCount,
  staleHistogram,
  XorChunkTable,
} from './index.js';
import { type Bits, bufferOf, contentOf, decodeAll, type Sample } from './testing/samples.js';
import { Xor2Encoder } from './xor2.js';

type Side = 'positive' | 'negative';

type VectorHistogram = Pick<
  Histogram,
  'count' | 'schema' | 'zeroCount' | 'zeroThreshold' | 'customValues'
> & { hint: number; sumBits: string } & Record<`${Side}Spans`, [number, number][]> &
  Partial<Record<`${Side}${'Deltas' | 'Counts'}`, number[]>>;

interface Vector {
  name: string;
  encoding: number;
  hex: string;
  samples: { t: number; st?: number; bits?: string; h?: VectorHistogram }[];
}

const HINTS: CounterResetHint[] = ['unknown', 'reset', 'no-reset', 'gauge'];

const vectors: Vector[] = hasCorpus()
  ? readFileSync(corpusPath('chunk-vectors.jsonl'), 'utf8')
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line))
  : [];

function bitsOf(hex: string): Bits {
  return [Number.parseInt(hex.slice(0, 8), 16) | 0, Number.parseInt(hex.slice(8), 16) | 0];
}

function histogramOf(h: VectorHistogram): Histogram {
  const kind = h.positiveDeltas ? 'integer' : 'float';
  if (h.sumBits === '7ff0000000000002') return staleHistogram(kind);
  const spans = (side: Side) => h[`${side}Spans`].map(([offset, length]) => ({ offset, length }));
  const counts = (side: Side) =>
    h[`${side}Counts`] ??
    (h[`${side}Deltas`] ?? []).map((_, i, all) => all.slice(0, i + 1).reduce((a, b) => a + b));
  return {
    kind,
    schema: h.schema,
    count: h.count,
    sum: floatOf(...bitsOf(h.sumBits)),
    zeroThreshold: h.zeroThreshold,
    zeroCount: h.zeroCount,
    positiveSpans: spans('positive'),
    positiveCounts: counts('positive'),
    negativeSpans: spans('negative'),
    negativeCounts: counts('negative'),
    customValues: h.customValues,
    counterResetHint: HINTS[h.hint],
  };
}

function samplesOf({ samples }: Vector): Sample[] {
  return samples.map(({ t, st, bits = '', h }) => ({
    time: t,
    start: st,
    value: h ? histogramOf(h) : bitsOf(bits),
  }));
}

/**
 * Samples do not say that a server had start times switched on, nor where it cut the chunk, so the
 * encodings with start times are asked for by name.
 */
function encodeWithStartTimes(samples: SampleBuffer, followsReset: boolean): Uint8Array {
  const first = samples.histogramAt(0);
  const encoder = first
    ? new HistogramEncoder(first, true, followsReset ? 'reset' : first.counterResetHint)
    : new Xor2Encoder();
  for (let i = 0; i < samples.length; i++) expect(encoder.append(samples, i)).toBe(true);
  return encoder.toBytes();
}

const hexOf = (data: Uint8Array): string => Buffer.from(data).toString('hex');

describe.skipIf(vectors.length === 0)('chunks that Prometheus 3.14 wrote', () => {
  test('cover all six encodings', () => {
    expect(new Set(vectors.map((vector) => vector.encoding)).size).toBe(6);
  });

  for (const [line, vector] of vectors.entries()) {
    const { encoding, name, hex } = vector;

    test(`line ${line + 1} decodes, also with a spare byte: encoding ${encoding}, ${name}`, () => {
      const expected = bufferOf(samplesOf(vector));
      for (const spare of ['', '00']) {
        const chunk = { encoding, data: Buffer.from(hex + spare, 'hex') };
        const decoded = decodeAll([chunk]);
        expect(sampleCount(chunk)).toBe(expected.length);
        expect(contentOf(decoded)).toEqual(contentOf(expected));
        expect(decoded.histograms).toEqual(expected.histograms);
      }
    });

    test(`line ${line + 1} encodes to the same bytes`, () => {
      // The header of a second chunk tells of a reset since the first, which its own samples do not.
      const followsReset = name.endsWith('chunk 1');
      const samples = bufferOf(samplesOf(vector));
      if (encoding >= Encoding.xor2) {
        expect(hexOf(encodeWithStartTimes(samples, followsReset))).toBe(hex);
        return;
      }
      const chunks = followsReset ? [vectors[line - 1], vector] : [vector];
      const encoded = encodeChunks(bufferOf(chunks.flatMap(samplesOf)));
      expect(encoded.map((chunk) => [chunk.encoding, hexOf(chunk.data)])).toEqual(
        chunks.map((chunk) => [chunk.encoding, chunk.hex]),
      );
      if (encoding !== Encoding.xor) return;
      const table = new XorChunkTable();
      table.reserve(1);
      const floats = new SampleBuffer();
      for (const { t, bits = '' } of vector.samples) floats.pushBits(t, ...bitsOf(bits));
      table.append(floats, 0, floats.length, new Int32Array(floats.length));
      expect(hexOf(table.read(0))).toBe(hex);
    });
  }
});
