import { basename, join } from 'node:path';
import { readBlockMeta, writeBlockMeta } from '@sediment-tsdb/block';
import { open, openWith } from '@sediment-tsdb/db';
import { type FileSystem, readFile } from '@sediment-tsdb/fs';
import { corpusPath, expectedDumps, hasCorpus, temporaryFolder } from '@sediment-tsdb/harness';
import { beforeAll, expect, test } from 'vitest';
import { verify } from './index.js';
import { seal } from './testing/checksums.js';
import {
  checkpoint,
  cut,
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
  type SampleDirectory,
  START,
  writeFile,
} from './testing/sample-directory.js';

let sample: SampleDirectory;
beforeAll(async () => {
  sample = await makeSampleDirectory();
});

test('a sound directory is counted, with progress', async () => {
  const stages = new Set<string>();
  const report = await verify(DATA, {
    fs: sample.fs,
    onProgress: ({ stage }) => stages.add(stage),
  });
  expect(report).toMatchObject({ isSound: true, damage: [], unchecked: [], notes: [] });
  expect(report.checked).toMatchObject({ blocks: 3, series: 15, chunks: 45, samples: 7200 });
  expect([...stages]).toContain('check blocks');
});

test.skipIf(!hasCorpus())('what other systems wrote is sound', async () => {
  for (const { directory } of expectedDumps()) {
    expect(await verify(corpusPath('dirs', directory)), directory).toMatchObject({
      damage: [],
      unchecked: [],
    });
  }
});

test('a change to any byte of an index or of tombstones is found, padding included', async () => {
  const [block] = sample.blocks;
  for (const path of [join(block, 'index'), join(block, 'tombstones')]) {
    for (let offset = 0; offset < readFile(sample.fs, path).length; offset++) {
      const fs = sample.fs.clone();
      flipByte(fs, path, offset);
      expect((await verify(block, { fs })).damage[0]?.file, `offset ${offset}`).toBe(path);
    }
  }
});

test('it goes on after a fault, and names file, offset and series', async () => {
  const fs = sample.fs.clone();
  const chunks = join(sample.blocks[0], 'chunks', '000001');
  const offset = regionsIn(fs, chunks)[3].start - 2;
  const files = [
    spoil(fs, chunks, 3, 9),
    chunks,
    remove(fs, join(sample.blocks[1], 'chunks', '000001')),
    cut(fs, join(sample.blocks[2], 'meta.json'), 0),
    remove(fs, segments(fs)[1]),
    spoil(fs, checkpoint(fs), 2),
    spoil(fs, segments(fs, 'wbl')[0], 1),
    spoil(fs, headFile(fs), 1),
  ];
  const { damage } = await verify(DATA, { fs });
  expect(damage.map(({ file }) => file)).toEqual(files);
  expect(damage[0]).toMatchObject({ offset, series: '{__name__="load", id="c", zone="east"}' });
  expect(damage[4].message).toBe(`segment ${Number(basename(files[4]))} is missing`);
});

/** Which checksummed part to change, at which byte, by how much, and what must be said. */
test.each<[string, number, number, number, RegExp]>([
  ['index', 0, 6, 40, /symbol 2 does not sort/],
  ['index', 2, 4, -3, /does not sort after/],
  ['index', 1, 3, -7, /label names/],
  ['index', 1, 2, 60, /not in the table/],
  ['index', 5, 6, -1, /postings give this series other labels/],
  ['index', 1, 8, 2, /outside what the index says/],
  ['index', 6, 11, 1, /label index of "__name__"/],
  ['index', 9, 7, 100, /does not ascend/],
  ['index', 9, -1, 1, /does not exist/],
  ['index', -1, 15, 1, /does not agree with the sections/],
  ['chunks/000001', 0, 1, 9, /cannot be decoded/],
  ['tombstones', 0, 0, 1, /not in the index/],
])('%s, part %i, byte %i: a valid checksum hides nothing', async (name, part, at, by, message) => {
  const fs = sample.fs.clone();
  const path = join(sample.blocks[0], name);
  const region = regionsIn(fs, path).at(part) ?? expect.unreachable();
  editFile(fs, path, (bytes) => {
    bytes[(at < 0 ? region.end : region.start) + at] += by;
    return seal(bytes, region);
  });
  const { damage } = await verify(sample.blocks[0], { fs });
  expect(damage.map((finding) => finding.message).join('\n')).toMatch(message);
});

test.each([
  [{ stats: { numSamples: 7 } }, /numSamples" is 7, but there are 2400/],
  [{ stats: { numSeries: 4 } }, /numSeries/],
  [{ maxTime: START + 3 * HOUR }, /samples run from/],
  [{ ulid: '01HF0000000000000000000999' }, /not the name of the block/],
])('meta.json with %j disagrees with its block', async (change, message) => {
  const fs = sample.fs.clone();
  writeBlockMeta(fs, sample.blocks[1], { ...readBlockMeta(fs, sample.blocks[1]), ...change });
  expect((await verify(DATA, { fs })).damage).toMatchObject([
    { message: expect.stringMatching(message) },
  ]);
});

test('a log that has lost its start is damaged', async () => {
  const fs = sample.fs.clone();
  remove(fs, join(checkpoint(fs), '..'));
  expect((await verify(DATA, { fs })).damage[0].message).toMatch(
    /all before segment \d+ is missing/,
  );
});

test('what a crash or an import leaves is only noted', async () => {
  const fs = sample.fs.clone();
  cut(fs, segments(fs).at(-1) as string, -3);
  cut(fs, headFile(fs), -3);
  writeFile(fs, join(DATA, '01HF0000000000000000000777.tmp-for-creation', 'index'), 'x');
  for (const block of sample.blocks.slice(1)) {
    const meta = readBlockMeta(fs, block);
    writeBlockMeta(fs, block, { ...meta, maxTime: meta.maxTime + HOUR });
  }
  const { isSound, notes } = await verify(DATA, { fs });
  expect(isSound).toBe(true);
  const expected = [
    /overlaps/,
    /write is not finished/,
    /hides 1200 samples/,
    /write is not finished/,
    /work that/,
  ];
  expect(notes.map(({ message }) => message)).toEqual(
    expected.map((each) => expect.stringMatching(each)),
  );
});

test('a newer format is neither sound nor damaged', async () => {
  const fs = sample.fs.clone();
  editFile(fs, join(sample.blocks[0], 'index'), (bytes) => bytes.fill(4, 4, 5));
  const report = await verify(DATA, { fs });
  expect(report).toMatchObject({ isSound: false, damage: [], checked: { blocks: 2 } });
  expect(report.unchecked).toMatchObject([{ message: 'index version 4 is unknown' }]);
});

test('a folder of something else is refused', async () => {
  await expect(verify('/', { fs: sample.fs })).rejects.toMatchObject({ code: 'INVALID_ARGUMENT' });
});

test('a writer that replaces every file at any moment causes no alarm', async () => {
  const later = sample.fs.clone();
  const db = await openWith(DATA, { autoCompact: false }, { environment: { fs: later } });
  await db.compact({ all: true });
  await db.close();
  expect(listFiles(later)).not.toContain(checkpoint(sample.fs));
  for (let moment = 0, calls = Infinity; moment < calls; moment++) {
    calls = 0;
    const fs = new Proxy({} as FileSystem, {
      get: (_, name: keyof FileSystem) => {
        const current = calls++ < moment ? sample.fs : later;
        return current[name].bind(current);
      },
    });
    expect(await verify(DATA, { fs }), `call ${moment}`).toMatchObject({
      damage: [],
      unchecked: [],
    });
  }
});

test('it finds nothing beside a running writer', async () => {
  const directory = temporaryFolder();
  const db = await open(directory, { blockDuration: '1m' });
  for (let round = 0; round < 30; round++) {
    const times = Array.from({ length: 300 }, (_, i) => START + 200 * (300 * round + i));
    db.insert(times.map((timestamp) => ({ metric: 'm', timestamp, value: round })));
    db.insert({ metric: 'm', timestamp: START + round + 1, value: 1 });
    expect(await verify(directory)).toMatchObject({ damage: [], unchecked: [] });
    await new Promise((resume) => setTimeout(resume, 10));
  }
  await db.close();
});
