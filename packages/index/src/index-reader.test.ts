import { ByteReader, ByteWriter, crc32c, hasCode, readU32 } from '@sediment-tsdb/bytes';
import type { ReadableFile } from '@sediment-tsdb/fs';
import { seededRandom } from '@sediment-tsdb/harness';
import { parseSelector } from '@sediment-tsdb/labels';
import { expect, test, vi } from 'vitest';
import { IndexReader, SeriesEntry } from './index.js';
import { decodeSeriesBody } from './series-codec.js';
import { encodeTableOfContents } from './table-of-contents.js';
import { fileOf, readSeries, readSymbols, seriesOf, writeIndex } from './testing/fixtures.js';

const series = seriesOf(Array.from({ length: 40 }, (_, i) => ({ job: `é${i % 2}`, pod: `${i}` })));
const intact = Uint8Array.from(writeIndex(series));
const selector = parseSelector('{job="é1", pod=~"1.*"}');

function readEverything(file: ReadableFile): string {
  const reader = new IndexReader(file);
  return JSON.stringify([
    readSymbols(reader),
    readSeries(reader),
    readSeries(reader, reader.select(selector)),
    reader.labelNames().map((name) => reader.labelValues(name)),
    Array.from(reader.postingsEntries(), (entry) => [entry, entry.ids()]),
    reader.labelIndices(),
  ]);
}

/** What was read, or `undefined` after an error that is typed and names the file. */
function tryReading(bytes: Uint8Array, isMapped: boolean): string | undefined {
  try {
    return readEverything(fileOf(bytes, isMapped));
  } catch (error) {
    if (hasCode(error, 'CORRUPTION', 'UNSUPPORTED_FORMAT') && error.file === '/index') {
      return undefined;
    }
    throw error;
  }
}

/** The range that each checksum of the intact file covers. */
function checksummedRanges(): [start: number, end: number][] {
  const reader = new IndexReader(fileOf(intact));
  const { symbols, labelIndexTable, postingsTable } = reader.toc;
  const lists = [...reader.postingsEntries(), ...reader.labelIndices()];
  const sections = [symbols, labelIndexTable, postingsTable, ...lists.map(({ offset }) => offset)];
  const entries = Array.from(reader.allPostings(), (id) => reader.seriesOffset(id));
  return [
    [intact.length - 52, intact.length - 4],
    ...sections.map((at): [number, number] => [at + 4, at + 4 + readU32(intact, at)]),
    ...entries.map((at): [number, number] => [at + 1, at + 1 + intact[at]]),
  ];
}

test('names and values come in order, without the key of all series', () => {
  const reader = new IndexReader(fileOf(intact));
  expect(reader.labelNames()).toEqual(['job', 'pod']);
  expect(reader.labelValues('job')).toEqual(['é0', 'é1']);
  expect([reader.labelValues(''), reader.labelValues('absent')]).toEqual([[], []]);
});

test('the sections fill the file between its header and its table of contents', () => {
  const { sections } = new IndexReader(fileOf(intact));
  expect(sections).toHaveLength(6);
  expect(sections.reduce((sum, { sizeBytes }) => sum + sizeBytes, 5 + 52)).toBe(intact.length);
});

test('version 3 reads like version 2, and version 4 is refused by file name', () => {
  expect(readEverything(fileOf(intact.with(4, 3)))).toBe(readEverything(fileOf(intact)));
  expect(() => new IndexReader(fileOf(intact.with(4, 4)))).toThrow(
    expect.objectContaining({ code: 'UNSUPPORTED_FORMAT', file: '/index' }),
  );
});

test('opening reads only the two ends of the file', () => {
  const file = fileOf(intact, false);
  const read = vi.spyOn(file, 'read');
  new IndexReader(file);
  expect(read.mock.calls.map(([offset]) => offset)).toEqual([0, intact.length - 52]);
});

test('a damaged postings list is named at each use, and the others are served', () => {
  const [, { name, value, offset }] = new IndexReader(fileOf(intact)).postingsEntries();
  const reader = new IndexReader(fileOf(intact.with(offset + 9, 1)));
  const damage = expect.objectContaining({ code: 'CORRUPTION', file: '/index', offset });
  expect(() => reader.postings(name, value)).toThrow(damage);
  expect(() => reader.postings(name, value)).toThrow(damage);
  expect(reader.select(selector)).toHaveLength(6);
});

test('series and tables beyond 4 GiB are read', () => {
  const gap = 2 ** 33;
  const original = new IndexReader(fileOf(intact));
  const { toc } = original;
  const end = new ByteWriter();
  const moved = { labelIndices: 0, labelIndexTable: 0, postings: gap + toc.postings };
  encodeTableOfContents(end, { ...toc, ...moved, postingsTable: gap + toc.postingsTable });
  // A second copy of the file lies past the gap, and the table of contents points into that.
  const copy = Buffer.concat([intact.subarray(0, -52), end.written()]);
  const read = (at: number, length: number) => copy.subarray(at % gap, (at % gap) + length);
  const reader = new IndexReader({ ...fileOf(copy, false), size: gap + copy.length, read });
  const farIds = original.allPostings().map((id) => id + gap / 16);
  expect(readSeries(reader, farIds)).toEqual(series);
  expect(reader.select(selector)).toEqual(original.select(selector));
});

test('chunks that an old writer let overlap keep their times', () => {
  const body = new ByteWriter();
  const minusFive = [0xfb, ...Array(8).fill(0xff), 0x01];
  body.bytes(Uint8Array.of(1, 0, 1, 2, 0, 20, 8, ...minusFive, 10, 2));
  body.checksum(0);
  const entry = new SeriesEntry();
  decodeSeriesBody(new ByteReader(body.written()), body.length - 4, entry);
  expect([entry.minTimes[1], entry.maxTimes[1]]).toEqual([15, 25]);
});

test('a file cut at any byte is refused', () => {
  for (let length = 0; length < intact.length; length++) {
    expect(tryReading(intact.subarray(0, length), length % 2 === 0)).toBeUndefined();
  }
});

test('a change to any byte gives the right data or a typed error', () => {
  const random = seededRandom(1);
  const expected = readEverything(fileOf(intact));
  for (let at = 0; at < intact.length; at++) {
    const damaged = intact.with(at, intact[at] ^ random.integer(1, 255));
    expect(tryReading(damaged, at % 2 === 0) ?? expected, `byte ${at}`).toBe(expected);
  }
});

test('changes under valid checksums give data or a typed error, mapped or not', () => {
  const random = seededRandom(2);
  const ranges = checksummedRanges();
  let refused = 0;
  for (let round = 0; round < 3000; round++) {
    const [start, end] = random.pick(random.chance(0.5) ? ranges.slice(0, 5) : ranges);
    const bytes = intact.slice();
    for (let edits = random.integer(1, 3); edits > 0; edits--) {
      const at = random.integer(start, end - 1);
      const byte = random.pick([0, 1, 0x7f, 0x80, 0xff, random.integer(0, 255)]);
      bytes.fill(byte, at, Math.min(end, at + random.pick([1, 1, 1, 4, 11])));
    }
    new DataView(bytes.buffer).setUint32(end, crc32c(bytes, start, end));
    // The version is under no checksum.
    if (round % 20 === 0) bytes[4] = 1;
    const outcome = tryReading(bytes, true);
    expect(tryReading(bytes, false)).toBe(outcome);
    if (outcome === undefined) refused++;
  }
  expect(refused).toBeGreaterThan(1500);
});
