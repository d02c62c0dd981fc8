import { basename, join, relative } from 'node:path';
import { listBlocks, readBlockMeta, writeBlockMeta } from '@sediment-tsdb/block';
import { type Database, openWith } from '@sediment-tsdb/db';
import { diskFileSystem, type FileSystem, MemoryFileSystem, readFile } from '@sediment-tsdb/fs';
import {
  copyCorpusDirectory,
  hasCorpus,
  hasPeer,
  promtoolDump,
  seededRandom,
} from '@sediment-tsdb/harness';
import {
  encodeSeries,
  encodeTombstones,
  LogWriter,
  RecordEncoder,
  SampleBatch,
} from '@sediment-tsdb/wal';
import { beforeAll, describe, expect, test } from 'vitest';
import { type RepairOptions, repair, verify } from './index.js';
import { seal } from './testing/checksums.js';
import {
  addOverlappingChunks,
  checkpoint,
  cut,
  DAMAGES,
  headFile,
  regionsIn,
  remove,
  segments,
  spoil,
} from './testing/damages.js';
import {
  DATA,
  editFile,
  flipByte,
  HOUR,
  listFiles,
  makeSampleDirectory,
  missingFrom,
  readSamples,
  type SampleDirectory,
  START,
  STEP,
  snapshotOf,
  writeFile,
} from './testing/sample-directory.js';

let sample: SampleDirectory;
beforeAll(async () => {
  sample = await makeSampleDirectory();
});

async function expectSound(fs: FileSystem, directory = DATA): Promise<void> {
  expect(await verify(directory, { fs })).toMatchObject({ damage: [], unchecked: [] });
  expect((await repair(directory, { fs })).actions).toEqual([]);
}

test.each(DAMAGES)('$name is found, and all else is kept', async (damage) => {
  const fs = sample.fs.clone();
  const file = damage.apply(fs, sample.blocks);
  const before = snapshotOf(fs);
  const found = await verify(DATA, { fs });
  expect(found.isSound).toBe(damage.isHarmless ?? false);
  expect(damage.isHarmless ? found.notes : found.damage).toContainEqual(
    expect.objectContaining({ file }),
  );
  const planned = await repair(DATA, { fs, dryRun: true });
  expect(snapshotOf(fs)).toEqual(before);

  const report = await repair(DATA, { fs });
  expect(report).toEqual(planned);
  await expectSound(fs);
  const samples = await readSamples(fs);
  const lost = missingFrom(samples, sample.samples).length;
  if (damage.lost >= 0) expect(lost).toBe(damage.lost);
  if (lost > 0 || damage.revives) expect(report.losses).not.toEqual([]);
  expect(missingFrom(damage.revives ? sample.everWritten : sample.samples, samples)).toEqual([]);

  const after = snapshotOf(fs);
  for (const [path, bytes] of Object.entries(before)) {
    const original = join(report.originals as string, relative(DATA, path));
    if (basename(path) !== 'lock') expect([after[path], after[original]], path).toContain(bytes);
  }
});

test('a sound directory is left alone', async () => {
  const fs = sample.fs.clone();
  fs.remove(join(DATA, 'lock'));
  const before = snapshotOf(fs);
  expect(await repair(DATA, { fs })).toEqual({
    damage: [],
    actions: [],
    losses: [],
    unresolved: [],
  });
  expect(snapshotOf(fs)).toEqual(before);
});

test('a writer keeps a repair out, but not a dry run', async () => {
  const fs = sample.fs.clone();
  const db = await openWith(DATA, { autoCompact: false }, { environment: { fs } });
  await expect(repair(DATA, { fs })).rejects.toMatchObject({ code: 'LOCKED' });
  expect((await repair(DATA, { fs, dryRun: true })).damage).toEqual([]);
  await db.close();
});

test('a wrong call changes nothing', async () => {
  const fs = sample.fs.clone();
  const wrong = { code: 'INVALID_ARGUMENT' };
  await expect(repair(DATA, { fs, dryrun: true } as RepairOptions)).rejects.toMatchObject(wrong);
  await expect(repair(DATA, { fs, maxMemoryBytes: 0 })).rejects.toMatchObject(wrong);
  await expect(repair(sample.blocks[0], { fs })).rejects.toMatchObject(wrong);
  await expect(repair('/nowhere', { fs })).rejects.toMatchObject(wrong);
  expect(snapshotOf(fs, '/')).toEqual(snapshotOf(sample.fs, '/'));
});

describe('losses', () => {
  test('a block that is lost whole is told with its size', async () => {
    const fs = sample.fs.clone();
    remove(fs, join(sample.blocks[1], 'chunks', '000001'));
    const { losses } = await repair(DATA, { fs, dryRun: true });
    expect(losses.at(-1)?.message).toContain('the whole block of 2400 samples');
  });

  test('a lost chunk is told by series and time', async () => {
    const fs = sample.fs.clone();
    const file = spoil(fs, join(sample.blocks[1], 'chunks', '000001'), 4);
    const { losses, actions } = await repair(DATA, { fs });
    const minTime = START + 2 * HOUR + 160 * STEP;
    const series = '{__name__="load", id="c", zone="east"}';
    expect(losses).toMatchObject([{ file, series, minTime, maxTime: minTime + 159 * STEP }]);
    expect(actions[0].message).toContain('2240 samples of the 2400');
  });

  test('chunks are not given to a series on a guess', async () => {
    const fs = sample.fs.clone();
    spoil(fs, join(sample.blocks[1], 'index'), 2, 3);
    spoil(fs, join(sample.blocks[1], 'chunks', '000001'), 5);
    const { losses } = await repair(DATA, { fs });
    expect(losses.map(({ series, samples }) => series?.match(/id="(.)"/)?.[1] ?? samples)).toEqual([
      'c',
      'e',
      800,
    ]);
    expect(missingFrom(await readSamples(fs), sample.samples)).toHaveLength(960);
  });

  test('samples whose series record is lost are counted', async () => {
    const fs = sample.fs.clone();
    spoil(fs, checkpoint(fs), 0);
    const { losses } = await repair(DATA, { fs });
    expect(losses.filter(({ bytes }) => bytes !== undefined)).toHaveLength(1);
    const counted = losses.reduce((sum, { samples = 0 }) => sum + samples, 0);
    const inBlocks = await readSamples(fs);
    const logged = missingFrom(inBlocks, sample.everWritten).filter(
      (line) => !line.startsWith('b ') || Number(line.split(' ')[2]) > HOUR,
    );
    expect(counted).toBe(logged.length);
  });

  test('overlapping chunks are merged, and the value that gives way is told', async () => {
    const fs = new MemoryFileSystem();
    const file = addOverlappingChunks(fs, START);
    const series = '{__name__="twice", id="o"}';
    const message = expect.stringContaining('overlaps');
    expect((await verify(DATA, { fs })).damage).toContainEqual(
      expect.objectContaining({ file, series, message }),
    );
    const { losses } = await repair(DATA, { fs });
    expect(losses).toMatchObject([{ series, minTime: START + 30, samples: 1 }]);
    await expectSound(fs);
    const values = [...(await readSamples(fs))].map((line) => Number(line.split(' ')[3]));
    expect(values).toEqual([0, 10, 20, 7, 40, 50, 60]);
  });
});

describe('meta.json', () => {
  test('a rebuilt one does not hide the log', async () => {
    const fs = sample.fs.clone();
    const db = (await openWith(DATA, { autoCompact: false }, { environment: { fs } })) as Database;
    db.insert({
      metric: 'late',
      labels: { id: 'l' },
      timestamp: START + 8.05 * HOUR + 1,
      value: 1,
    });
    db.insert({ metric: 'late', labels: { id: 'l' }, timestamp: START + 8 * HOUR + 1, value: 2 });
    await db.close();
    const expected = await readSamples(fs);
    for (const name of listBlocks(fs, DATA)) remove(fs, join(DATA, name, 'meta.json'));
    await repair(DATA, { fs });
    expect(await readSamples(fs)).toEqual(expected);
    expect(readBlockMeta(fs, sample.blocks[0]).compaction.hints).toBeUndefined();
  });

  const thanos = { labels: { cluster: 'a}"' }, downsample: { resolution: 0 }, source: 'sidecar' };
  test.each<[string, (text: string) => string]>([
    ['a bad first byte', (text) => `x${text.slice(1)}`],
    ['a lost quote', (text) => text.replace('"minTime"', '"minTime')],
    ['a bad brace', (text) => text.replace('"thanos": {', '"thanos": ?')],
    ['a cut end', (text) => text.slice(0, -4)],
    ['a wrong type', (text) => text.replace(/"maxTime": \d+/, '"maxTime": "x"')],
  ])('Thanos keys outlive %s', async (_, spoilText) => {
    const fs = sample.fs.clone();
    const [, block] = sample.blocks;
    const meta = { ...readBlockMeta(fs, block), thanos };
    writeBlockMeta(fs, block, meta);
    editFile(fs, join(block, 'meta.json'), (bytes) => spoilText(String(bytes)));
    await repair(DATA, { fs });
    expect(readBlockMeta(fs, block)).toMatchObject({ thanos, stats: meta.stats });
  });

  test.skipIf(!hasCorpus())('a downsampled block gets its resolution back', async () => {
    const directory = copyCorpusDirectory('thanos-downsampled');
    const folders = listBlocks(diskFileSystem, directory).map((name) => join(directory, name));
    for (const folder of folders) remove(diskFileSystem, join(folder, 'meta.json'));
    await repair(directory);
    expect(folders.map((folder) => readBlockMeta(diskFileSystem, folder).thanos)).toEqual([
      undefined,
      { downsample: { resolution: 300_000 } },
      { downsample: { resolution: 3_600_000 } },
    ]);
  });
});

test.skipIf(!hasCorpus() || !hasPeer('promtool')).each(['index-v1', 'mimir-ooo-block'])(
  'the series of %s outlive its symbols, or the end of its index',
  async (name) => {
    for (const offset of [12, -10]) {
      const directory = copyCorpusDirectory(name);
      const expected = promtoolDump(directory);
      const [block] = listBlocks(diskFileSystem, directory);
      flipByte(diskFileSystem, join(directory, block, 'index'), offset);
      expect((await repair(directory)).losses).toEqual([]);
      await expectSound(diskFileSystem, directory);
      expect(promtoolDump(directory)).toBe(expected);
    }
  },
);

test('a damaged block lets go of the parents that still hold its samples', async () => {
  const fs = sample.fs.clone();
  const db = await openWith(DATA, { autoCompact: false }, { environment: { fs } });
  const parents = snapshotOf(fs);
  await db.compact({ all: true });
  await db.close();
  const [merged] = listBlocks(fs, DATA);
  const listed = readBlockMeta(fs, join(DATA, merged)).compaction.parents?.map(({ ulid }) => ulid);
  expect(listed).toContain(basename(sample.blocks[0]));
  for (const path of listFiles(sample.fs, sample.blocks[0]))
    writeFile(fs, path, Buffer.from(parents[path], 'hex'));
  spoil(fs, join(DATA, merged, 'chunks', '000001'), 0);
  await repair(DATA, { fs });
  expect(await readSamples(fs)).toEqual(sample.samples);
});

test('chunks_head gives back part of a lost block, but not of one that was removed', async () => {
  const kept = async (path: string): Promise<number> => {
    const fs = sample.fs.clone();
    remove(fs, path);
    cut(fs, segments(fs).at(-1) as string, -3);
    await repair(DATA, { fs });
    return (await readSamples(fs)).size;
  };
  expect(await kept(join(sample.blocks[2], 'index'))).toBe(sample.samples.size - 5);
  expect(await kept(sample.blocks[2])).toBe(sample.samples.size - 5 - 2400);
});

test('a block of roll-ups keeps its record, and is set aside without one', async () => {
  const fs = sample.fs.clone();
  const folders = sample.blocks.map((block) => join(DATA, 'rollups', basename(block)));
  const rollup = { step: 60_000, replaces: [] };
  fs.makeDirectory(join(DATA, 'rollups'));
  for (const i of [0, 1]) fs.rename(sample.blocks[i], folders[i]);
  writeBlockMeta(fs, folders[0], { ...readBlockMeta(fs, folders[0]), rollup });
  spoil(fs, join(folders[0], 'index'), -1);
  expect((await repair(DATA, { fs })).losses).toMatchObject([{ file: folders[1], samples: 2400 }]);
  const names = listBlocks(fs, join(DATA, 'rollups'));
  expect(names.map((name) => readBlockMeta(fs, join(DATA, 'rollups', name)).rollup)).toEqual([
    rollup,
  ]);
});

describe('unknown formats', () => {
  test('a damaged block with an unknown encoding is left as it is', async () => {
    const fs = sample.fs.clone();
    const path = join(sample.blocks[1], 'chunks', '000001');
    const [first] = regionsIn(fs, path);
    spoil(fs, path, 4);
    editFile(fs, path, (bytes) => seal(bytes.fill(77, first.start, first.start + 1), first));
    const { actions, unresolved } = await repair(DATA, { fs });
    expect(actions).toEqual([]);
    expect(unresolved[0].message).toContain('encoding 77');
    expect(unresolved[1].message).toContain('checksum');
  });

  test('an unknown record stays in a mended segment, and keeps the log from becoming blocks', async () => {
    const fs = sample.fs.clone();
    const writer = new LogWriter(fs, join(DATA, 'wal'), { compression: 'none' });
    writer.append([
      encodeTombstones([{ ref: 1, minTime: 1, maxTime: 2 }]),
      Uint8Array.of(99, 1, 2),
    ]);
    writer.close();
    const path = spoil(fs, segments(fs).at(-1) as string, 0);
    const { unresolved } = await repair(DATA, { fs, logToBlocks: true });
    expect(unresolved).toHaveLength(2);
    expect([...readFile(fs, path).subarray(7)]).toEqual([99, 1, 2]);
    expect((await verify(DATA, { fs })).damage).toEqual([]);
  });
});

describe('logs', () => {
  test('records after a page of zeros are kept, which opening would cut off', async () => {
    const fs = sample.fs.clone();
    const path = segments(fs, 'wbl')[0];
    editFile(fs, path, (bytes) => bytes.fill(0, 0, 512));
    expect((await verify(DATA, { fs })).damage).toMatchObject([{ file: path, offset: 0 }]);
    await repair(DATA, { fs });
    expect(missingFrom(await readSamples(fs), sample.samples).length).toBeLessThan(60);
  });

  test('a sample with an impossible time goes, and its neighbour stays', async () => {
    const fs = new MemoryFileSystem();
    const writer = new LogWriter(fs, join(DATA, 'wal'), { compression: 'none' });
    const batch = new SampleBatch();
    batch.refs.fill(1);
    for (const time of [START, 2 ** 60]) batch.samples.push(time, 1);
    writer.append([
      encodeSeries([{ ref: 1, labels: ['id', 'a'] }]),
      ...new RecordEncoder().samples(batch),
    ]);
    writer.close();
    expect((await repair(DATA, { fs })).losses).toMatchObject([{ samples: 1 }]);
    expect([...(await readSamples(fs))]).toEqual(['a  0 1']);
  });

  test('a far-off segment is renumbered', async () => {
    const fs = sample.fs.clone();
    fs.rename(segments(fs).at(-1) as string, join(DATA, 'wal', '99999999'));
    await repair(DATA, { fs });
    expect(segments(fs)).toEqual(segments(sample.fs));
    expect(await readSamples(fs)).toEqual(sample.samples);
  });

  test('chunks_head gives back what a shortened log has lost, but not what was deleted', async () => {
    const fs = sample.fs.clone();
    const path = checkpoint(fs);
    cut(fs, path, regionsIn(fs, path)[0].end + 9);
    const { actions } = await repair(DATA, { fs });
    expect(actions[0].message).toBe(
      'save 10 chunks in a block, with 1600 samples that the log has lost',
    );
    const samples = await readSamples(fs);
    expect(missingFrom(samples, sample.samples)).toHaveLength(200);
    expect(missingFrom(sample.samples, samples)).toEqual([]);
    expect(headFile(fs)).toBeUndefined();
  });

  test.each([4000, 2 ** 27])(
    'the logs become blocks in %i bytes of memory',
    async (maxMemoryBytes) => {
      const { fs, samples, blocks } = await makeSampleDirectory({ histograms: true });
      await repair(DATA, { fs, logToBlocks: true, maxMemoryBytes });
      expect((await verify(DATA, { fs })).checked).toMatchObject({
        logRecords: 0,
        blocks: blocks.length + 3,
      });
      expect(await readSamples(fs)).toEqual(samples);
      expect((await repair(DATA, { fs, logToBlocks: true })).actions).toEqual([]);
    },
  );

  test('a log that contradicts itself becomes the blocks that replay would give', async () => {
    const random = seededRandom(4);
    for (let run = 0; run < 20; run++) {
      const fs = new MemoryFileSystem();
      const writer = new LogWriter(fs, join(DATA, 'wal'), { compression: 'none' });
      const name = (ref: number): Uint8Array =>
        encodeSeries([{ ref, labels: ['id', random.pick(['a', 'b'])] }]);
      writer.append([1, 2, 3].map(name));
      for (let step = 0; step < 60; step++) {
        const [ref, time] = [random.integer(1, 3), step + random.integer(-40, -30)];
        const batch = new SampleBatch();
        batch.refs[0] = ref;
        batch.samples.push(time, step);
        writer.append(new RecordEncoder().samples(batch));
        if (random.chance(0.05)) writer.append([name(ref)]);
        const end = random.pick([2, 8, Infinity]);
        if (random.chance(0.08))
          writer.append([encodeTombstones([{ ref, minTime: time - end, maxTime: time + end }])]);
      }
      writer.close();
      const expected = await readSamples(fs);
      await repair(DATA, { fs, logToBlocks: true });
      expect(await readSamples(fs)).toEqual(expected);
    }
  });

  test('blocks of a directory in microseconds span two hours of them', async () => {
    const fs = new MemoryFileSystem();
    const options = { precision: 'us', autoCompact: false } as const;
    const db = await openWith(DATA, options, { environment: { fs } });
    for (let hour = 0; hour < 4; hour++)
      db.insert({ metric: 'm', timestamp: (START + hour * HOUR) * 1000, value: 1 });
    await db.close();
    writeFile(fs, join(DATA, 'precision'), '\0\0');
    await repair(DATA, { fs, logToBlocks: true });
    expect(listBlocks(fs, DATA)).toHaveLength(2);
    const reopened = await openWith(DATA, options, { environment: { fs } });
    expect([...reopened.select()][0].samples().values).toHaveLength(4);
    await reopened.close();
  });
});
