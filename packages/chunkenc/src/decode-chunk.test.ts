import { hasCode } from '@sediment-tsdb/bytes';
import { seededRandom } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import {
  AGGREGATES,
  aggregateChunk,
  type Chunk,
  checkEncoding,
  decodeChunk,
  Encoding,
  encodeChunks,
  formatHistogram,
  joinAggregates,
  sampleCount,
} from './index.js';
import {
  bufferOf,
  contentOf,
  decodeAll,
  histogramOf,
  type Sample,
  seriesOf,
} from './testing/samples.js';

function chunkOf(hasStartTimes: boolean, value: (i: number) => Sample['value']): Chunk {
  const samples = Array.from({ length: 12 }, (_, i) => ({
    time: 1.7e12 + 7 ** i,
    value: value(i),
    start: hasStartTimes ? 1.6e12 + (i >> 2) : 0,
  }));
  return encodeChunks(bufferOf(samples))[0];
}

const chunks = [false, true].flatMap((starts) => [
  chunkOf(starts, (i) => i / 7),
  chunkOf(starts, (i) => histogramOf({ 0: i, 4: i * i }, { negativeCounts: [i], sum: i / 3 })),
  chunkOf(starts, (i) => histogramOf({ 1: i + 0.5 }, { customValues: [1 / 3, 2] })),
]);

test.each(chunks)('encoding $encoding cut at any byte is corrupt, and adds nothing', (chunk) => {
  const into = seriesOf(1);
  for (let length = 0; length < chunk.data.length; length++) {
    const cut = { ...chunk, data: chunk.data.subarray(0, length) };
    expect(() => decodeChunk(cut, into)).toThrow(expect.objectContaining({ code: 'CORRUPTION' }));
  }
  expect(contentOf(into)).toEqual(contentOf(seriesOf(1)));
});

test.each([...chunks, joinAggregates({ count: chunks[0], max: chunks[1] })])(
  'mutations of encoding $encoding give samples or a typed error',
  ({ encoding, data: original }) => {
    const random = seededRandom(encoding);
    const below = (limit: number): number => Math.floor(random() * limit);
    const outcomes = new Set<string>();
    for (let run = 0; run < 3000; run++) {
      const data = original.slice();
      for (let edits = 1 + below(3); edits > 0; edits--) {
        const at = below(run % 2 ? data.length : 16);
        if (below(3) === 0) data.fill(below(2) * 255, at, at + below(12));
        else data[at] ^= 1 << below(8);
      }
      try {
        const parts =
          encoding === Encoding.downsampled
            ? AGGREGATES.flatMap((aggregate) => aggregateChunk({ encoding, data }, aggregate) ?? [])
            : [{ encoding, data }];
        const samples = decodeAll(parts);
        expect(samples.length).toBe(parts.reduce((sum, part) => sum + sampleCount(part), 0));
        outcomes.add('samples');
      } catch (error) {
        if (!hasCode(error, 'CORRUPTION', 'UNSUPPORTED_FORMAT')) throw error;
        outcomes.add(error.code);
      }
    }
    expect([...outcomes]).toEqual(expect.arrayContaining(['samples', 'CORRUPTION']));
  },
);

test('a time that a number would round is refused', () => {
  const [chunk] = encodeChunks(bufferOf([{ time: 1.7e18, value: 1 }]));
  expect(() => decodeAll([chunk])).toThrow(/beyond ±2\^52/);
});

test('an unknown encoding or schema is named', () => {
  for (const encoding of [0, 7, 129]) {
    expect(() => checkEncoding(encoding)).toThrow(`chunk encoding ${encoding} is unknown`);
    expect(() => decodeAll([{ ...chunks[0], encoding }])).toThrow(
      expect.objectContaining({ code: 'UNSUPPORTED_FORMAT' }),
    );
  }
  const future = encodeChunks(seriesOf({ ...histogramOf({}), schema: 53 }));
  expect(() => decodeAll(future)).toThrow('histogram schema 53 is unknown');
});

test('a reserved schema above 8 is read as 8', () => {
  const fine = { ...histogramOf({ 0: 1, 1: 2, 2: 3, 3: 4 }), schema: 9 };
  const [read] = decodeAll(encodeChunks(seriesOf(fine))).histograms ?? [];
  expect(read && formatHistogram(read)).toBe(
    formatHistogram(histogramOf({ 0: 1, 1: 5, 2: 4 }, { schema: 8 })),
  );
});
