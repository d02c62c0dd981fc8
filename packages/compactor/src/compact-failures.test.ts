import { join } from 'node:path';
import { Block, listBlocks } from '@sediment-tsdb/block';
import { crc32c, finishTask, runTask, TsdbError } from '@sediment-tsdb/bytes';
import { MemoryFileSystem, readFile, replaceFile } from '@sediment-tsdb/fs';
import { seededRandom } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { compactBlocks } from './index.js';
import { chunksOf, DATA, ramp, readSamples, thrownBy, writeBlock } from './testing/model.js';
import { watch } from './testing/watched-file-system.js';

const MERGED = { a: ramp(0, 30), b: ramp(0, 5), c: ramp(0, 5) };

function setUp(): { fs: MemoryFileSystem; ulids: string[] } {
  const fs = new MemoryFileSystem();
  const ulids = [
    writeBlock(fs, { a: chunksOf(ramp(0, 20)), b: chunksOf(ramp(0, 5)) }),
    writeBlock(fs, { a: chunksOf(ramp(10, 20)), c: chunksOf(ramp(0, 5)) }),
  ];
  return { fs, ulids };
}

test('whichever call fails, the failure is reported and nothing stays behind or open', () => {
  const failure = new TsdbError('IO', 'the disk is full');
  for (let failing = 0; ; failing++) {
    const { fs, ulids } = setUp();
    let calls = 0;
    const watched = watch(fs, () => {
      if (calls++ === failing) throw failure;
    });
    const task = compactBlocks(watched, DATA, ulids, { segmentBytes: 40 });
    const error = thrownBy(() => finishTask(task));
    expect(watched.openFiles.size).toBe(0);
    if (calls <= failing) break;
    expect(error).toMatchObject({ code: 'IO' });
    expect(fs.list(DATA)).toEqual(ulids);
  }
});

test('a power cut at any call leaves the whole new block or none', () => {
  const { fs, ulids } = setUp();
  const random = seededRandom(1);
  const crashes: MemoryFileSystem[] = [];
  const watched = watch(fs, () => crashes.push(fs.crash(random), fs.crash(random)));
  const merged = finishTask(compactBlocks(watched, DATA, ulids, { segmentBytes: 40 }));
  const withBlock = crashes.filter((crashed) => listBlocks(crashed, DATA).length > ulids.length);
  for (const crashed of [...withBlock, fs.crash(() => 0)]) {
    expect(readSamples(crashed, merged)).toEqual(MERGED);
  }
});

test('an abort leaves nothing behind', async () => {
  const { fs, ulids } = setUp();
  const controller = new AbortController();
  const options = { signal: controller.signal, onProgress: () => controller.abort() };
  const running = runTask(compactBlocks({ fs }, DATA, ulids), options);
  await expect(running).rejects.toMatchObject({ code: 'ABORTED' });
  expect(fs.list(DATA)).toEqual(ulids);
});

test.each([{ maxSymbolTableBytes: 8 }, { maxIndexBytes: 100 }])(
  'past %o, nothing stays behind',
  (limits) => {
    const { fs, ulids } = setUp();
    const error = thrownBy(() => finishTask(compactBlocks({ fs }, DATA, ulids, { limits })));
    expect(error).toMatchObject({ code: 'LIMIT_EXCEEDED' });
    expect(fs.list(DATA)).toEqual(ulids);
  },
);

test.each(['chunks/000001', 'index', 'meta.json'])('a missing %s is named', (name) => {
  const { fs, ulids } = setUp();
  const file = join(DATA, ulids[1], name);
  fs.remove(file);
  const error = thrownBy(() => finishTask(compactBlocks({ fs }, DATA, ulids)));
  expect(error).toMatchObject({ code: 'CORRUPTION', file });
  expect(fs.list(DATA)).toEqual(ulids);
});

test('a changed byte is blamed on its file, unless the merge has no use for it', () => {
  const random = seededRandom(2);
  for (let round = 0; round < 300; round++) {
    const { fs, ulids } = setUp();
    const file = join(
      DATA,
      random.pick(ulids),
      random.pick(['index', 'chunks/000001', 'tombstones']),
    );
    const bytes = readFile(fs, file).slice();
    bytes[random.integer(5, bytes.length - 1)] ^= random.integer(1, 255);
    replaceFile(fs, file, bytes);
    let outcome: unknown;
    const error = thrownBy(() => {
      outcome = readSamples(fs, finishTask(compactBlocks({ fs }, DATA, ulids)));
    });
    if (error === undefined) expect(outcome).toEqual(MERGED);
    else expect(error).toMatchObject({ name: 'TsdbError', file });
  }
});

test('a record that is damaged under a valid checksum is merged or blamed on its block', () => {
  const random = seededRandom(3);
  const codes = new Set<string>();
  for (let round = 0; round < 600; round++) {
    const { fs, ulids } = setUp();
    const block = Block.open(fs, join(DATA, ulids[0]));
    const isChunk = random.chance(0.5);
    const file = join(block.directory, isChunk ? 'chunks/000001' : 'index');
    const lengthAt = isChunk ? 8 : block.index.seriesOffset(random.pick([...block.select([])]));
    const bytes = readFile(fs, file).slice();
    const end = lengthAt + 1 + bytes[lengthAt] + Number(isChunk);
    bytes[random.integer(lengthAt + 1, end - 1)] ^= random.pick([1, 2, 3, random.integer(1, 255)]);
    new DataView(bytes.buffer).setUint32(end, crc32c(bytes, lengthAt + 1, end));
    replaceFile(fs, file, bytes);
    const error = thrownBy(() => finishTask(compactBlocks({ fs }, DATA, ulids)));
    if (error === undefined) continue;
    expect(error).toMatchObject({ name: 'TsdbError', file: expect.stringContaining(ulids[0]) });
    expect(fs.list(DATA)).toEqual(ulids);
    codes.add((error as TsdbError).code);
  }
  expect([...codes].sort()).toEqual(['CORRUPTION', 'UNSUPPORTED_FORMAT']);
});
