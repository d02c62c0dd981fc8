import { ByteWriter, hasCode } from '@sediment-tsdb/bytes';
import { seededRandom } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { compressRecord, decompressRecord, MAX_RECORD_BYTES } from './compression.js';
import { CompressionFlag } from './fragment.js';
import { LogReader } from './index.js';
import { FIRST_SEGMENT, failureOf, logOf, range, record, WAL } from './testing/logs.js';
import { fromHex } from './testing/samples.js';

const COMPRESSIONS = ['snappy', 'zstd'] as const;

function repetitive(size: number): Uint8Array {
  return Buffer.alloc(size, record(1, 50));
}

test.each(COMPRESSIONS)('%s records of any size come back', (compression) => {
  const records = [3, 64, 255, 300, 70_000, 5_000_000].map(repetitive);
  records.push(record(2, 40_000), Buffer.concat([record(3, 50_000), repetitive(50_000)]));
  const fs = logOf([records], compression);
  const read = Array.from(new LogReader(fs, WAL), ({ bytes }, i) =>
    Buffer.compare(bytes, records[i]),
  );
  expect(read).toEqual(records.map(() => 0));
  expect(fs.stat(FIRST_SEGMENT)?.size).toBeLessThan(500_000);
});

test.each(COMPRESSIONS)('%s is dropped where it saves nothing', (compression) => {
  expect(compressRecord(record(1, 500), compression).compressionFlag).toBe(CompressionFlag.none);
});

test('a zstd frame need not declare its size', () => {
  const frame = fromHex('28b52ffd 00 00 100000 0203 1b0000 07');
  expect(decompressRecord(frame, CompressionFlag.zstd)).toEqual(Uint8Array.of(2, 3, 7, 7, 7));
});

test('a record over the limit is refused before it is decompressed', () => {
  const snappy = new ByteWriter(MAX_RECORD_BYTES / 16);
  snappy.uvarint(MAX_RECORD_BYTES + 1);
  const zstd = fromHex(`28b52ffd 00 58 ${'02001007'.repeat(8192)} 03001007`);
  expect(failureOf(() => decompressRecord(snappy.buffer, CompressionFlag.snappy)).code).toBe(
    'LIMIT_EXCEEDED',
  );
  expect(failureOf(() => decompressRecord(zstd, CompressionFlag.zstd)).code).toBe('LIMIT_EXCEEDED');
  expect(failureOf(() => compressRecord(new Uint8Array(MAX_RECORD_BYTES + 1), 'none')).code).toBe(
    'LIMIT_EXCEEDED',
  );
});

test.each(COMPRESSIONS)('mutated %s gives bytes or corruption', (compression) => {
  const random = seededRandom(1);
  const { bytes, compressionFlag } = compressRecord(repetitive(3000), compression);
  let failures = 0;
  for (const _ of range(2000)) {
    const mutated = Uint8Array.from(bytes).with(random() * bytes.length, random() * 256);
    try {
      decompressRecord(mutated, compressionFlag);
    } catch (error) {
      expect(hasCode(error, 'CORRUPTION')).toBe(true);
      failures++;
    }
  }
  expect(failures).toBeGreaterThan(100);
});
