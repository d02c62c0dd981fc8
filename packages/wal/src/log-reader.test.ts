import { MemoryFileSystem, readFile } from '@sediment-tsdb/fs';
import { describe, expect, test } from 'vitest';
import { PAGE_BYTES } from './fragment.js';
import { LogReader, segmentPath } from './index.js';
import {
  checkpoint,
  FIRST_SEGMENT,
  failureOf,
  flipped,
  intercept,
  logOf,
  openWriter,
  range,
  readIds,
  record,
  WAL,
  writeFile,
} from './testing/logs.js';

/** Record 1 spans three pages. The last ends in zeros, as floats often do. */
const RECORDS = [record(0), record(1, 70_000), record(2, 600), record(3).fill(0, 34)];
const SEGMENT = readFile(logOf([RECORDS]), FIRST_SEGMENT);
const ENDS = Array.from(new LogReader(logOf([RECORDS]), WAL), ({ end }) => end);
/** Every offset near a header or at the end, and a sample of the rest. */
const OFFSETS = range(SEGMENT.length).filter(
  (offset) =>
    offset % 997 === 0 ||
    offset >= ENDS[2] ||
    [0, PAGE_BYTES, 2 * PAGE_BYTES, ...ENDS].some((edge) => Math.abs(offset - edge) < 10),
);

function withSegment(bytes: Uint8Array, later: Uint8Array[][] = []): MemoryFileSystem {
  const fs = logOf([[record(0)], ...later]);
  writeFile(fs, FIRST_SEGMENT, bytes);
  return fs;
}

function fourSegments(): MemoryFileSystem {
  return logOf(range(4).map((id) => [record(id)]));
}

function expectMended(fs: MemoryFileSystem, intactBytes: number): void {
  const kept = range(ENDS.filter((end) => end <= intactBytes).length);
  const reader = new LogReader(fs, WAL);
  expect(readIds(reader)).toEqual(kept);
  reader.mendTail();
  const writer = openWriter(fs);
  writer.append([record(9)]);
  writer.close();
  reader.mendTail();
  const second = new LogReader(fs, WAL);
  expect(readIds(second)).toEqual([...kept, 9]);
  expect(second.tornTail).toBeUndefined();
}

describe('a torn tail', () => {
  test('a segment cut at any byte keeps its whole records, and is clean once mended', () => {
    for (const size of OFFSETS) expectMended(withSegment(SEGMENT.subarray(0, size)), size);
  });

  test('so does one that ends in zeros', () => {
    for (const offset of OFFSETS) {
      const firstChanged = SEGMENT.findIndex((byte, at) => at >= offset && byte !== 0);
      for (const extra of [0, 40_000]) {
        const bytes = new Uint8Array(SEGMENT.length + extra);
        bytes.set(SEGMENT.subarray(0, offset));
        expectMended(withSegment(bytes), firstChanged < 0 ? Infinity : firstChanged);
      }
    }
  });

  test('so does one with a hole of zeros', () => {
    for (let start = 0; start < ENDS[2]; start += 512) {
      expectMended(withSegment(SEGMENT.slice().fill(0, start, start + 512)), start);
    }
  });

  test('a hole that looks like padding does not hide the records in it', () => {
    const records = [record(0), record(1, PAGE_BYTES - 54), record(2)];
    const bytes = readFile(logOf([records]), FIRST_SEGMENT).fill(0, 47, PAGE_BYTES);
    expectMended(withSegment(bytes), 47);
  });

  test('what is cut off is kept in a side file, wherever the power fails', () => {
    const fs = withSegment(SEGMENT.subarray(0, 100));
    openWriter(fs).close();
    const images: MemoryFileSystem[] = [];
    const reader = new LogReader(
      intercept(fs, (_, call) => {
        images.push(
          fs.crash(() => 0.4),
          fs.crash(() => 0.9),
        );
        return call();
      }),
      WAL,
    );
    readIds(reader);
    expect(reader.tornTail).toMatchObject({ file: FIRST_SEGMENT, offset: 47, length: 53 });
    reader.mendTail();
    expect(fs.crash(() => 0.4).stat(FIRST_SEGMENT)?.size).toBe(47);
    for (const image of images) {
      expectMended(image, 100);
      const saved = image.list(WAL).filter((name) => name.includes('torn'));
      expect(saved.map((name) => readFile(image, `${WAL}/${name}`))).toEqual([
        SEGMENT.slice(47, 100),
      ]);
    }
  });

  test('empty segments may follow it', () => {
    expectMended(withSegment(SEGMENT.subarray(0, 100), [[]]), 100);
  });
});

describe('damage', () => {
  test('a changed byte is never taken for a torn tail, even in the last record', () => {
    for (const offset of OFFSETS) {
      for (const mask of [0x01, 0x02, 0x40, 0x80]) {
        const bytes = flipped(SEGMENT, offset, mask);
        // The last byte before a run of zeros can turn into one more, which no one can tell apart.
        if (bytes.subarray(offset).every((byte) => byte === 0)) continue;
        const { code, offset: reported } = failureOf(() => readIds(withSegment(bytes)));
        expect([code, reported]).toEqual([
          'CORRUPTION',
          ENDS.findLast((end) => end <= offset) ?? 0,
        ]);
      }
    }
  });

  test('the error names the place, what follows, and the cure', () => {
    const fs = withSegment(flipped(SEGMENT, 100), [[record(4)], [record(5)]]);
    expect(failureOf(() => readIds(fs)).message).toBe(
      `${FIRST_SEGMENT}, offset 47: checksum mismatch. Segments 1 to 2 follow. Run \`tsdb-cli repair data --dry-run\` to see what can be kept.`,
    );
  });

  test('an older segment may end on a record or be padded, but not be torn', () => {
    const read = (bytes: Uint8Array) => readIds(withSegment(bytes, [[record(4)]]));
    const padded = new Uint8Array(2 * PAGE_BYTES);
    padded.set(SEGMENT.subarray(0, 47));
    expect(read(padded)).toEqual([0, 4]);
    expect(read(SEGMENT.subarray(0, 47))).toEqual([0, 4]);
    expect(failureOf(() => read(SEGMENT.subarray(0, 48))).code).toBe('CORRUPTION');
    expect(failureOf(() => read(Buffer.concat([padded, SEGMENT]))).offset).toBe(PAGE_BYTES);
  });

  test('a checkpoint is never torn, and none of it may be missing', () => {
    const fs = logOf([[record(0)]]);
    checkpoint(fs, 0, [7, 8]);
    const file = segmentPath(`${WAL}/checkpoint.00000000`, 0);
    writeFile(fs, file, readFile(fs, file).subarray(0, -1));
    expect(failureOf(() => readIds(fs))).toMatchObject({ code: 'CORRUPTION', file, offset: 47 });
    fs.remove(file);
    expect(failureOf(() => readIds(fs))).toMatchObject({ code: 'CORRUPTION', file });
  });

  test('missing segments are named', () => {
    const fs = fourSegments();
    fs.remove(segmentPath(WAL, 2));
    expect(failureOf(() => readIds(fs)).message).toContain(
      'segment 2 is missing. Segment 3 follows',
    );
    checkpoint(fs, 0, []);
    fs.remove(segmentPath(WAL, 1));
    expect(failureOf(() => readIds(fs)).message).toContain('segments 1 to 2 are missing');
  });

  test('unknown records and the format before Prometheus 2.4 are refused by file', () => {
    const refused = { code: 'UNSUPPORTED_FORMAT', file: FIRST_SEGMENT };
    const old = Uint8Array.of(0x43, 0xaf, 0, 0xef, 1, 0, 0, 0);
    expect(failureOf(() => readIds(logOf([[Uint8Array.of(14)]])))).toMatchObject(refused);
    expect(failureOf(() => readIds(withSegment(old)))).toMatchObject(refused);
    const fs = logOf([[]]);
    writeFile(fs, `${WAL}/000001`, old);
    expect(failureOf(() => readIds(fs))).toMatchObject({ ...refused, file: `${WAL}/000001` });
  });
});

describe('what is read', () => {
  test('a missing directory is empty', () => {
    expect(readIds(new MemoryFileSystem())).toEqual([]);
  });

  test('the newest checkpoint, then later segments up to the one asked for', () => {
    const fs = fourSegments();
    checkpoint(fs, 0, [7]);
    checkpoint(fs, 1, [8]);
    fs.rename(`${WAL}/checkpoint.00000001`, `${WAL}/checkpoint.000001`);
    expect(readIds(fs)).toEqual([8, 2, 3]);
    const reader = new LogReader(fs, WAL, { through: 2 });
    expect(reader.totalBytes).toBe(94);
    expect(Array.from(reader, () => reader.bytesRead)).toEqual([47, 94]);
  });

  test('a writer that truncates the log at any moment takes nothing from a reader', () => {
    for (const moment of range(20)) {
      const fs = fourSegments();
      checkpoint(fs, 0, [0]);
      let calls = 0;
      const racing = intercept(fs, (_, call) => {
        if (calls++ === moment) {
          checkpoint(fs, 2, [0, 1, 2]);
          for (const segment of range(3)) fs.remove(segmentPath(WAL, segment));
          fs.remove(`${WAL}/checkpoint.00000000`);
        }
        return call();
      });
      expect(readIds(racing)).toEqual([0, 1, 2, 3]);
    }
  });
});
