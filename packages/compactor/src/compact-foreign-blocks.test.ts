import { join } from 'node:path';
import {
  type BlockMeta,
  listBlocks,
  readBlockMeta,
  removeBlock,
  resolutionOf,
} from '@sediment-tsdb/block';
import { finishTask } from '@sediment-tsdb/bytes';
import {
  AGGREGATES,
  aggregateChunk,
  type Chunk,
  joinAggregates,
  type TimedChunk,
} from '@sediment-tsdb/chunkenc';
import { diskFileSystem, MemoryFileSystem } from '@sediment-tsdb/fs';
import {
  copyCorpusDirectory,
  dumpDigest,
  expectedDumps,
  hasCorpus,
  hasPeer,
  promtoolDump,
} from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { compactBlocks } from './index.js';
import {
  chunksOf,
  DATA,
  deleteFrom,
  ramp,
  readChunks,
  type Sample,
  samplesOf,
  thrownBy,
  writeBlock,
} from './testing/model.js';

const REAL = ['index-v1', 'vm-prom-snapshot', 'mimir-ooo-block', 'tothenew-2.51'];

function compactOnDisk(directory: string, ulids: string[]): BlockMeta | undefined {
  return finishTask(compactBlocks({ fs: diskFileSystem }, directory, ulids));
}

function downsampled(windows: Sample[], counter = windows): TimedChunk {
  const [part] = chunksOf(windows);
  return { ...part, ...joinAggregates({ count: part, sum: part, counter: chunksOf(counter)[0] }) };
}

function aggregatesOf(chunks: readonly Chunk[]): Sample[][] {
  return AGGREGATES.map((name) =>
    samplesOf(chunks.flatMap((chunk) => aggregateChunk(chunk, name) ?? [])),
  );
}

test.skipIf(!hasCorpus() || !hasPeer('promtool')).each(REAL)(
  'promtool dumps the same after all of %s is merged',
  async (name) => {
    const directory = copyCorpusDirectory(name);
    const ulids = listBlocks(diskFileSystem, directory);
    const inputs = ulids.map((ulid) => readBlockMeta(diskFileSystem, join(directory, ulid)));
    const total = inputs.reduce((sum, meta) => sum + (meta.stats.numSamples ?? 0), 0);
    expect(compactOnDisk(directory, ulids)?.stats.numSamples).toBe(total);
    for (const ulid of ulids) await removeBlock(diskFileSystem, join(directory, ulid));
    expect(expectedDumps()).toContainEqual({
      directory: name,
      ...dumpDigest(promtoolDump(directory)),
    });
  },
);

test.skipIf(!hasCorpus())(
  'the downsampled chunks of Thanos are copied, and cut by aggregate',
  () => {
    const directory = copyCorpusDirectory('thanos-downsampled');
    for (const ulid of listBlocks(diskFileSystem, directory)) {
      const meta = readBlockMeta(diskFileSystem, join(directory, ulid));
      if (resolutionOf(meta) === 0) continue;
      const original = readChunks(diskFileSystem, meta, directory);
      const copied = compactOnDisk(directory, [ulid]);
      expect(readChunks(diskFileSystem, copied, directory)).toEqual(original);
      expect(copied?.thanos).toEqual(meta.thanos);

      deleteFrom(diskFileSystem, join(directory, ulid), '{}', {
        minTime: 0,
        maxTime: meta.minTime,
      });
      const cut = readChunks(diskFileSystem, compactOnDisk(directory, [ulid]), directory);
      for (const [key, chunks] of Object.entries(original)) {
        const later = aggregatesOf(chunks).map((list) =>
          list.filter(([time]) => time > meta.minTime),
        );
        expect(aggregatesOf(cut[key])).toEqual(later);
      }
    }
  },
);

test('a cut counter keeps the raw sample that closes it', () => {
  const fs = new MemoryFileSystem();
  const ulid = writeBlock(fs, { a: [downsampled(ramp(10, 3, 10), [...ramp(10, 3, 10), [30, 0]])] });
  deleteFrom(fs, join(DATA, ulid), '{}', { minTime: 10, maxTime: 15 });
  const { a } = readChunks(fs, finishTask(compactBlocks({ fs }, DATA, [ulid])));
  const windows = ramp(20, 2, 10);
  expect(aggregatesOf(a)).toEqual([windows, windows, [], [], [...windows, [30, 0]]]);
  expect(a).toMatchObject([{ minTime: 20, maxTime: 30 }]);
});

test('downsampled chunks that overlap are merged if they are the same, and otherwise refused', () => {
  const fs = new MemoryFileSystem();
  const ulids = [0, 0, 1].map((first) => writeBlock(fs, { a: [downsampled(ramp(first, 5))] }));
  expect(thrownBy(() => finishTask(compactBlocks({ fs }, DATA, ulids)))).toMatchObject({
    code: 'UNSUPPORTED_FORMAT',
    file: expect.stringContaining('000001'),
  });
  expect(finishTask(compactBlocks({ fs }, DATA, ulids.slice(0, 2)))?.stats.numSamples).toBe(5);
});

test('extra keys survive, and the list of files describes the new block', () => {
  const fs = new MemoryFileSystem();
  const thanos = {
    labels: { a: 'b' },
    files: [],
    segment_files: [],
    index_stats: { chunk_max_size: 1 },
  };
  const ulids = [
    writeBlock(fs, { a: chunksOf(ramp(0, 5)) }, { thanos: { ...thanos, old: 1 }, owner: 'x' }),
    writeBlock(
      fs,
      { a: chunksOf(ramp(5, 5)) },
      { thanos, out_of_order: true, compaction: { by: 'y' } },
    ),
  ];
  const merged = finishTask(compactBlocks({ fs }, DATA, ulids, { segmentBytes: 1 }));
  expect(merged).toMatchObject({ owner: 'x', out_of_order: false, compaction: { by: 'y' } });
  const files = ['chunks/000001', 'chunks/000002', 'index'].map((name) => ({
    rel_path: name,
    size_bytes: fs.stat(`${DATA}/${merged?.ulid}/${name}`)?.size,
  }));
  expect(merged?.thanos).toEqual({
    labels: { a: 'b' },
    old: 1,
    segment_files: ['000001', '000002'],
    files: [...files, { rel_path: 'meta.json' }],
  });
});

test.each([{ labels: { replica: '1' } }, { downsample: { resolution: 300_000 } }])(
  'a block with %o is not merged with a plain one',
  (thanos) => {
    const fs = new MemoryFileSystem();
    const ulids = [{}, { thanos }].map((meta) => writeBlock(fs, { a: chunksOf(ramp(0, 5)) }, meta));
    const error = thrownBy(() => finishTask(compactBlocks({ fs }, DATA, ulids)));
    expect(error).toMatchObject({ code: 'INVALID_ARGUMENT' });
  },
);
