import { finishTask } from '@sediment-tsdb/bytes';
import { diskFileSystem, MemoryFileSystem } from '@sediment-tsdb/fs';
import { hasPeer, promtoolDump, seededRandom, temporaryFolder } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { newUlid } from './block-directory.js';
import { Block, BlockWriter } from './index.js';
import {
  chunksAt,
  readTimes,
  thrownBy,
  timesFrom,
  writeSampleBlock,
} from './testing/sample-blocks.js';

test('a finished block survives a power cut, with exact stats', () => {
  const fs = new MemoryFileSystem();
  const path = writeSampleBlock(fs, { segmentBytes: 2000, concurrentBlocks: 1000 });
  expect(fs.list(`${path}/chunks`).length).toBeGreaterThan(1);
  for (let seed = 0; seed < 10; seed++) {
    const block = Block.open(fs.crash(seededRandom(seed)), path);
    expect(Object.values(readTimes(block))).toEqual(Array(3).fill(timesFrom(0, 300)));
    expect(block.meta).toMatchObject({
      minTime: 0,
      maxTime: 300,
      stats: { numSamples: 900, numFloatSamples: 900, numSeries: 3, numChunks: 9 },
      compaction: { level: 1, sources: [block.meta.ulid] },
    });
  }
});

test('series that outgrow the buffer leave no other file in the block', () => {
  const fs = new MemoryFileSystem();
  const writer = new BlockWriter({ fs }, '/data', { concurrentBlocks: 1000 });
  for (let id = 1000; id < 3000; id++) writer.addSeries(['id', String(id)], chunksAt([id]));
  const path = `/data/${finishTask(writer.finish())?.ulid}`;
  expect(fs.list(path)).toEqual(['chunks', 'index', 'meta.json', 'tombstones']);
  expect(Object.values(readTimes(Block.open(fs, path))).flat()).toEqual(timesFrom(1000, 2000));
});

test('a block with no samples is not written', () => {
  const fs = new MemoryFileSystem();
  const writer = new BlockWriter({ fs }, '/data');
  writer.addSeries(['a', 'b'], []);
  expect(finishTask(writer.finish())).toBeUndefined();
  expect(fs.list('/data')).toEqual([]);
});

test.each([
  ['series', ['host', 'a'], chunksAt([1])],
  ['chunks', ['host', 'c'], [...chunksAt([1, 5]), ...chunksAt([5])]],
])('%s out of order are refused by name, and nothing stays', (_, labels, chunks) => {
  const fs = new MemoryFileSystem();
  const writer = new BlockWriter({ fs }, '/data');
  writer.addSeries(['host', 'b'], chunksAt([1]));
  expect(thrownBy(() => writer.addSeries(labels, chunks))).toMatchObject({
    code: 'INVALID_ARGUMENT',
    message: expect.stringContaining(`{host="${labels[1]}"}`),
  });
  expect(fs.list('/data')).toEqual([]);
  expect(thrownBy(() => finishTask(writer.finish()))).toMatchObject({ code: 'CLOSED' });
});

test('names ascend within one millisecond', () => {
  const names = Array.from({ length: 1000 }, newUlid);
  expect([...new Set(names)].sort()).toEqual(names);
});

test.skipIf(!hasPeer('promtool'))(
  'promtool reads several segments, and labels in UTF-8 order',
  () => {
    const directory = temporaryFolder();
    const writer = new BlockWriter({ fs: diskFileSystem }, directory, { segmentBytes: 40 });
    const values = ['z', '\uff21', '\u{1f600}'];
    for (const value of values) writer.addSeries(['v', value], chunksAt([-3, 6]));
    finishTask(writer.finish());
    const lines = values.map((value) => `{v="${value}"} -1 -3\n{v="${value}"} 2 6\n`);
    expect(promtoolDump(directory)).toBe(lines.join(''));
  },
);
