import { TsdbError } from '@sediment-tsdb/bytes';
import { seededRandom } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import {
  decodeChunkMarkers,
  decodeExemplars,
  decodeMetadata,
  decodeSeries,
  decodeTombstones,
  encodeChunkMarkers,
  encodeExemplars,
  encodeMetadata,
  encodeSeries,
  encodeTombstones,
  isSampleRecord,
  retainedRecords,
} from './index.js';
import { failureOf, range } from './testing/logs.js';
import { decodeRows, encodeRows, fromHex, row, VALUES } from './testing/samples.js';

const RULE = { refs: Float64Array.of(1, 3, 4), minTime: 100, exemplarMinTime: 50 };

const series = (ref: number) => ({ ref, labels: ['job', `job-${ref}`] });
const tombstone = (ref: number, maxTime: number) => ({ ref, minTime: -Infinity, maxTime });
const exemplar = (ref: number, timestamp: number) => ({ ...series(ref), timestamp, value: -0 });
const marker = (ref: number) => ({ ref, chunkRef: 3 * 2 ** 32 + 8 });
const metadata = (ref: number, help: string) => ({
  ref,
  type: 'summary' as const,
  unit: 's',
  help,
});

function retain(records: Uint8Array[]): (Uint8Array | undefined)[] {
  const logged = records.map((bytes) => ({ type: bytes[0], bytes, file: 'f', offset: 7, end: 9 }));
  return [...retainedRecords(logged, RULE)];
}

function retainOne(bytes: Uint8Array): Uint8Array {
  return retain([bytes]).find(Boolean) ?? Uint8Array.of(bytes[0]);
}

/** A record of each type, all of which `RULE` keeps. */
function everyType(): Uint8Array[] {
  return [
    encodeSeries([1, 3].map(series)),
    encodeTombstones([tombstone(1, Infinity)]),
    encodeExemplars([exemplar(4, 50), exemplar(3, 60)]),
    encodeChunkMarkers([marker(3)]),
    ...[0, 5].flatMap((start) =>
      encodeRows([...VALUES, ...VALUES].map((value, i) => row(3, 100 + i, value, start))),
    ),
    encodeMetadata([metadata(1, 'help')]),
  ];
}

test('a record that loses nothing is passed on untouched', () => {
  const records = everyType().slice(0, -1);
  expect(records).toHaveLength(12);
  for (const [index, bytes] of retain(records).entries()) expect(bytes).toBe(records[index]);
});

test('other series go', () => {
  expect(retainOne(encodeSeries(range(6).map(series)))).toEqual(
    encodeSeries([1, 3, 4].map(series)),
  );
  expect(retain([encodeSeries([series(2)])])).toEqual([undefined]);
  expect(decodeChunkMarkers(retainOne(encodeChunkMarkers([4, 2].map(marker))))).toEqual([
    marker(4),
  ]);
});

test('old samples go from records of every type, which keep their type', () => {
  for (const value of VALUES) {
    for (const start of [0, 5]) {
      const kept = [row(4, 100, value, start), row(1, 101, value)];
      const [bytes] = encodeRows([row(1, 99, value), kept[0], row(2, 200, value), kept[1]]);
      const retained = retainOne(bytes);
      expect(retained[0]).toBe(bytes[0]);
      expect(decodeRows([retained])).toEqual(kept);
    }
  }
});

test('a tombstone stays while it reaches the minimum time, with its unbounded ends', () => {
  const kept = [tombstone(1, 100), tombstone(3, Infinity)];
  const bytes = encodeTombstones([tombstone(1, 99), tombstone(2, 200), ...kept]);
  expect(decodeTombstones(retainOne(bytes))).toEqual(kept);
});

test('exemplars have a minimum time of their own', () => {
  const bytes = encodeExemplars([exemplar(1, 49), exemplar(2, 70), exemplar(3, 50)]);
  expect(decodeExemplars(retainOne(bytes))).toEqual([exemplar(3, 50)]);
});

test('only the latest metadata of a series stays', () => {
  const first = encodeMetadata([metadata(1, 'old'), metadata(2, 'gone'), metadata(3, 'only')]);
  const retained = retain([first, encodeMetadata([metadata(1, 'new')])]);
  expect(retained.flatMap((bytes) => (bytes ? decodeMetadata(bytes) : []))).toEqual([
    metadata(3, 'only'),
    metadata(1, 'new'),
  ]);
});

test('metadata fields of a later format are passed over', () => {
  const bytes = fromHex('06 01 05 02 0158 0159 0448454c50 0168');
  expect(decodeMetadata(bytes)).toEqual([{ ref: 1, type: 'summary', unit: '', help: 'h' }]);
});

test('a record that cannot be read stops the checkpoint, and is located', () => {
  const place = { file: 'f', offset: 7 };
  expect(failureOf(() => retain([Uint8Array.of(14)]))).toMatchObject({
    code: 'UNSUPPORTED_FORMAT',
    ...place,
  });
  expect(failureOf(() => retain([Uint8Array.of(2, 0)]))).toMatchObject({
    code: 'CORRUPTION',
    ...place,
  });
});

test('a mutated record of any type gives data or a typed error', () => {
  const random = seededRandom(1);
  const below = (limit: number) => Math.floor(random() * limit);
  let failures = 0;
  for (const original of everyType()) {
    for (const _ of range(1000)) {
      const bytes = original.slice(0, random() < 0.2 ? 1 + below(original.length) : undefined);
      for (let left = below(4); left >= 0; left--) {
        const at = 1 + below(bytes.length - 1);
        bytes.fill(random() < 0.3 ? 0xff : below(256), at, at + (random() < 0.2 ? 9 : 1));
      }
      try {
        if (bytes[0] === 1) decodeSeries(bytes, () => {});
        if (isSampleRecord(bytes[0])) decodeRows([bytes]);
        retain([bytes]);
      } catch (error) {
        expect(error).toBeInstanceOf(TsdbError);
        failures++;
      }
    }
  }
  expect(failures).toBeGreaterThan(1000);
});
