import { join } from 'node:path';
import { crc32c, finishTask } from '@sediment-tsdb/bytes';
import {
  diskFileSystem,
  MemoryFileSystem,
  readFile,
  replaceFile,
  treeSize,
} from '@sediment-tsdb/fs';
import {
  copyCorpusDirectory,
  corpusPath,
  hasCorpus,
  hasPeer,
  promtoolDump,
  seededRandom,
} from '@sediment-tsdb/harness';
import { parseSelector } from '@sediment-tsdb/labels';
import { describe, expect, test } from 'vitest';
import { Block, listBlocks, readBlockMeta, removeBlock, removeUnfinishedBlocks } from './index.js';
import {
  ALL_TIME,
  readTimes,
  thrownBy,
  timesFrom,
  writeSampleBlock,
} from './testing/sample-blocks.js';

const HOST_B = parseSelector('{host="b"}');

describe.each([false, true])('reading chunks, sequential: %s', (sequential) => {
  test('a missing segment is named, and the later ones keep their refs', () => {
    const fs = new MemoryFileSystem();
    const path = writeSampleBlock(fs, { segmentBytes: 1 });
    const third = Block.open(fs, path).readChunk(2 * 2 ** 32 + 8);
    fs.remove(join(path, 'chunks/000002'));
    const block = Block.open(fs, path, { sequential });
    expect(block.readChunk(2 * 2 ** 32 + 8)).toEqual(third);
    const file = join(path, 'chunks/000002');
    expect(thrownBy(() => readTimes(block))).toMatchObject({ code: 'CORRUPTION', file });
  });

  test('any changed byte or cut of a segment is reported with its file', () => {
    const fs = new MemoryFileSystem();
    const path = writeSampleBlock(fs);
    const file = join(path, 'chunks/000001');
    const original = readFile(fs, file).slice();
    const random = seededRandom(3);
    for (let round = 0; round < 400; round++) {
      const at = random.pick([
        random.integer(0, 4),
        random.integer(8, 12),
        random.integer(8, original.length - 1),
      ]);
      const bytes = original.with(at, original[at] ^ random.integer(1, 255));
      replaceFile(fs, file, random.chance(0.2) ? original.subarray(0, at) : bytes);
      const error = thrownBy(() => readTimes(Block.open(fs, path, { sequential })));
      expect(error).toMatchObject({ name: 'TsdbError', file, offset: expect.any(Number) });
    }
  });
});

test('an unknown encoding is named with its file and offset', () => {
  const fs = new MemoryFileSystem();
  const path = writeSampleBlock(fs, { segmentBytes: 1 });
  const file = join(path, 'chunks/000001');
  const bytes = readFile(fs, file).slice();
  bytes[10] = 77;
  new DataView(bytes.buffer).setUint32(bytes.length - 4, crc32c(bytes, 10, bytes.length - 4));
  replaceFile(fs, file, bytes);
  expect(thrownBy(() => readTimes(Block.open(fs, path)))).toMatchObject({
    code: 'UNSUPPORTED_FORMAT',
    reason: expect.stringContaining('77'),
    file,
    offset: 8,
  });
});

test('a deletion is clamped and durable, and an earlier snapshot does not see it', () => {
  const fs = new MemoryFileSystem();
  const path = writeSampleBlock(fs);
  const block = Block.open(fs, path);
  const before = block.snapshot();
  expect(finishTask(block.delete(HOST_B, { minTime: 10, maxTime: Infinity }))).toBe(true);
  expect(block.deletions(block.select(HOST_B)[0])).toEqual([{ minTime: 10, maxTime: 299 }]);
  expect(readTimes(before)['{host="b"}']).toHaveLength(300);
  expect(block.sizeBytes).toBe(treeSize(fs, path));

  const crashed = fs.crash(() => 0);
  expect(readTimes(Block.open(crashed, path))['{host="b"}']).toEqual(timesFrom(0, 10));
  expect(readBlockMeta(crashed, path).stats.numTombstones).toBe(1);
});

test('deleting nothing, or the same again, changes nothing', () => {
  const fs = new MemoryFileSystem();
  const block = Block.open(fs, writeSampleBlock(fs));
  expect(finishTask(block.delete(HOST_B, { minTime: 300, maxTime: 900 }))).toBe(false);
  expect(finishTask(block.delete(parseSelector('{host="z"}'), ALL_TIME))).toBe(false);
  expect(block.hasDeletions).toBe(false);
  expect([1, 2].map(() => finishTask(block.delete(HOST_B, ALL_TIME)))).toEqual([true, false]);
});

test('a block outlives its directory, until it is closed', async () => {
  const fs = new MemoryFileSystem();
  const path = writeSampleBlock(fs);
  const block = Block.open(fs, path);
  await removeBlock(fs, path);
  await removeBlock(fs, path);
  expect(fs.list('/data')).toEqual([]);
  expect(readTimes(block)['{host="c"}']).toHaveLength(300);
  block.close();
  expect(thrownBy(() => block.select([]))).toMatchObject({ code: 'CLOSED' });
  expect(thrownBy(() => block.readChunk(8))).toMatchObject({ code: 'CLOSED' });
});

test('only the temporary names of blocks are cleared, and only ULID folders are listed', () => {
  const fs = new MemoryFileSystem();
  const path = writeSampleBlock(fs);
  const [ulid] = fs.list('/data');
  for (const suffix of ['.tmp', '.tmp-for-creation', '.tmp-for-deletion', '.bak']) {
    fs.makeDirectory(path + suffix);
  }
  fs.makeDirectory('/data/notes.tmp');
  expect(listBlocks(fs, '/data')).toEqual([ulid]);
  removeUnfinishedBlocks(fs, '/data');
  expect(fs.list('/data')).toEqual([ulid, `${ulid}.bak`, 'notes.tmp']);
});

test
  .skipIf(!hasCorpus())
  .each(['index-v1', 'mimir-ooo-block', 'tothenew-2.51', 'vm-prom-snapshot'])(
  'the blocks of %s hold as many samples as they state',
  (name) => {
    const directory = corpusPath('dirs', name);
    for (const ulid of listBlocks(diskFileSystem, directory)) {
      const block = Block.open(diskFileSystem, join(directory, ulid));
      expect(Object.values(readTimes(block)).flat()).toHaveLength(block.meta.stats.numSamples ?? 0);
      block.close();
    }
  },
);

test.skipIf(!hasCorpus() || !hasPeer('promtool'))(
  'promtool honours a deletion in an index of version 1',
  () => {
    const directory = copyCorpusDirectory('index-v1');
    const kept = promtoolDump(directory)
      .split('\n')
      .filter((line) => !line.includes('foo="bar"'));
    const block = Block.open(
      diskFileSystem,
      join(directory, listBlocks(diskFileSystem, directory)[0]),
    );
    expect(finishTask(block.delete(parseSelector('{foo="bar"}'), ALL_TIME))).toBe(true);
    block.close();
    expect(promtoolDump(directory).split('\n')).toEqual(kept);
  },
);
