import { MemoryFileSystem, readFile } from '@sediment-tsdb/fs';
import { seededRandom } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { PAGE_BYTES } from './fragment.js';
import { SegmentReader } from './index.js';
import { FIRST_SEGMENT, flipped, idOf, logOf, range, record, writeFile } from './testing/logs.js';

const RECORDS = [record(0), record(1, 70_000), record(2), record(3, 30_000), record(4)];
const SEGMENT = readFile(logOf([RECORDS]), FIRST_SEGMENT);

function scan(bytes: Uint8Array, offset = 0) {
  const fs = new MemoryFileSystem();
  writeFile(fs, 'segment', bytes);
  const reader = new SegmentReader(fs.open('segment'), { offset });
  const records = [];
  const skipped = [];
  for (;;) {
    const next = reader.next();
    if (next !== undefined)
      records.push({ ...next, bytes: next.bytes.slice(), id: idOf(next.bytes) });
    else if (reader.damage !== undefined) skipped.push(reader.skipDamage());
    else return { records, skipped, ids: records.map(({ id }) => id) };
  }
}

test('reading resumes at the end of any record', () => {
  for (const { id, end } of scan(SEGMENT).records) {
    expect(scan(SEGMENT, end).ids).toEqual(range(5).slice(id + 1));
  }
});

test('a record may end anywhere near the end of a page', () => {
  for (const size of range(20).map((i) => PAGE_BYTES - 17 + i)) {
    const bytes = readFile(logOf([[record(0, size), record(1)]]), FIRST_SEGMENT);
    expect(scan(bytes).records.map((each) => each.bytes.length)).toEqual([size, 40]);
  }
});

test('the empty fragments that Prometheus writes are read', () => {
  const bytes = readFile(logOf([[record(0, PAGE_BYTES - 14), record(1)]]), FIRST_SEGMENT);
  bytes[PAGE_BYTES - 7] = 2;
  bytes[PAGE_BYTES] = 4;
  const withEmptyRecord = Buffer.concat([bytes, Uint8Array.of(1, 0, 0, 0, 0, 0, 0)]);
  expect(scan(withEmptyRecord)).toMatchObject({ ids: [0, 1], skipped: [] });
});

test('damage costs only the record it is in, whose range is reported', () => {
  for (const { id, offset, end } of scan(SEGMENT).records) {
    for (const at of [offset, offset + 1, offset + 8, (offset + end) >> 1, end - 1]) {
      const { ids, skipped } = scan(flipped(SEGMENT, at));
      expect(ids).toEqual(range(5).filter((other) => other !== id));
      expect(skipped).toEqual([{ start: offset, end }]);
    }
  }
});

test('a mutated segment gives only records that were written, and owns up to the rest', () => {
  const random = seededRandom(1);
  const headers = [
    ...scan(SEGMENT).records.map(({ offset }) => offset),
    PAGE_BYTES,
    2 * PAGE_BYTES,
  ];
  for (const _ of range(500)) {
    const bytes = SEGMENT.slice();
    for (let left = 3 * random(); left > 0; left--) {
      const header = headers[Math.floor(random() * headers.length)];
      const at = Math.floor(random() < 0.5 ? header + 7 * random() : random() * bytes.length);
      bytes.fill(random() * 256, at, at + 1 + 600 * random() ** 4);
    }
    const { records, skipped } = scan(bytes);
    for (const { id, bytes } of records) expect(Buffer.compare(bytes, RECORDS[id])).toBe(0);
    if (skipped.length === 0) expect(records).toHaveLength(RECORDS.length);
  }
});
