import { readFileSync, rmSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { open } from '@sediment-tsdb/db';
import { corpusPath, hasCorpus } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { listPostings, listSeries, listSymbols, listTombstones } from './block-lists.js';
import { describeChunks, listChunks } from './chunk-files.js';
import { describeBlock } from './describe-block.js';
import {
  damageList,
  directoryOf,
  flipByte,
  MINUTE,
  sum,
  threeSeries,
} from './testing/directories.js';

test('symbols, postings and series refer to each other', async () => {
  const block = await threeSeries();
  const texts = Array.from(listSymbols(block), ({ text }) => text);
  expect(texts).toEqual(['', '__name__', 'a', 'b', 'job', 'load', 'up']);

  const postings = [...listPostings(join(block, 'index'), { label: 'job' })];
  expect(postings.map(({ value, ids }) => [value, ids.length])).toEqual([
    ['a', 1],
    ['b', 1],
  ]);
  const byId = [...listSeries(block, { match: postings[1].ids[0] })];
  expect(byId).toEqual([...listSeries(block, { match: '{job="b"}' })]);
  expect(byId).toMatchObject([
    {
      labels: { __name__: 'up', job: 'b' },
      chunks: [
        { file: '000001', minTime: 0, maxTime: 99 * MINUTE, encoding: 'xor', sampleCount: 100 },
      ],
    },
  ]);
});

test('floats, histograms and stale markers are decoded', async () => {
  const histogram = { count: 3, sum: 1.5, positiveCounts: [1, 2] };
  const { blocks } = await directoryOf((db) => {
    db.insert([
      { metric: 'a', timestamp: 1, value: -0 },
      { metric: 'a', timestamp: 2, stale: true },
      { metric: 'a', timestamp: 3, histogram },
    ]);
    return db.flush();
  });
  const [{ chunks }] = listSeries(blocks[0], { samples: true });
  expect(chunks).toMatchObject([
    {
      encoding: 'xor',
      samples: [
        { timestamp: 1, value: -0 },
        { timestamp: 2, stale: true },
      ],
    },
    { encoding: 'histogram', samples: [{ timestamp: 3, histogram }] },
  ]);
});

test('a deletion shows in the tombstones and on its series', async () => {
  const block = await threeSeries();
  const interval = { minTime: 5, maxTime: 10 * MINUTE };
  const db = await open(dirname(block), { autoCompact: false });
  await db.delete('load', interval);
  await db.close();

  const [{ id, labels, deleted }] = listSeries(block, { match: 'load' });
  expect(deleted).toEqual([interval]);
  expect([...listTombstones(block)]).toEqual([{ id, labels, ...interval }]);
  expect(describeBlock(block).seriesWithTombstones).toBe(1);
  rmSync(join(block, 'index'));
  expect([...listTombstones(join(block, 'tombstones'))]).toEqual([{ id, ...interval }]);
});

test('damage throws, unless it is heard of: then the rest is listed', async () => {
  const block = await threeSeries();
  const [first, second, third] = listSeries(block);
  const [index, chunkFile] = [join(block, 'index'), join(block, 'chunks', '000001')];
  flipByte(index, first.offset + 3);
  flipByte(chunkFile, second.chunks[0].offset + 9);
  expect(() => [...listSeries(block)]).toThrow(/index.*checksum/);

  const damage = damageList();
  const listed = [...listSeries(block, damage)];
  expect(listed.map(({ id, chunks }) => [id, chunks[0].sampleCount])).toEqual([
    [second.id, undefined],
    [third.id, 100],
  ]);
  expect(Array.from(listChunks(chunkFile, damage), ({ offset }) => offset)).toEqual([
    first.chunks[0].offset,
    third.chunks[0].offset,
  ]);
  const badChunk = { code: 'CORRUPTION', file: chunkFile, offset: second.chunks[0].offset };
  expect(damage.found).toMatchObject([{ file: index, offset: first.offset }, badChunk, badChunk]);
});

test('a damaged byte in an index is reported, or changes nothing', async () => {
  const block = await threeSeries();
  const index = join(block, 'index');
  const look = (options = damageList()): unknown[] => [
    describeBlock(block, options),
    [
      ...listSymbols(block, options),
      ...listPostings(block, options),
      ...listSeries(block, options),
    ],
  ];
  const sound = look();
  let reports = 0;
  for (let offset = 0; offset < statSync(index).size; offset += 5) {
    flipByte(index, offset);
    const damage = damageList();
    const seen = look(damage);
    // Padding and the label indices are never read.
    if (damage.found.length === 0) expect(seen, `offset ${offset}`).toEqual(sound);
    else reports++;
    flipByte(index, offset);
  }
  expect(reports).toBeGreaterThan(statSync(index).size / 10);
});

test
  .skipIf(!hasCorpus())
  .each([
    'promscale-2.34/01FZ05A1P5JX4W4JX1D1HMYJHT',
    'index-v1/01DXXFZDYD1MQW6079WK0K6EDQ',
    'mimir-ooo-block/01JFJBS3YP1SHZ3PJQ6HK76EC3',
  ])('the index and the chunk files of %s agree with its meta.json', async (name) => {
  const block = corpusPath('dirs', name);
  const { stats } = JSON.parse(readFileSync(join(block, 'meta.json'), 'utf8'));
  const indexed = [...listSeries(block)].flatMap(({ chunks }) => chunks);
  const { files } = await describeChunks(join(block, 'chunks'));
  const totals = { chunks: stats.numChunks, samples: stats.numSamples };
  expect(files).toMatchObject([{ ...totals, bytes: files[0].sizeBytes - 8 }]);
  expect({
    chunks: indexed.length,
    samples: sum(indexed, (chunk) => chunk.sampleCount ?? 0),
  }).toEqual(totals);

  const { index, bytesPerSample } = describeBlock(block);
  expect(index?.series).toBe(stats.numSeries);
  expect(bytesPerSample?.chunks).toBe(files[0].sizeBytes / stats.numSamples);
  const headerAndContents = 5 + 52;
  expect(sum(index?.sections ?? [], ({ sizeBytes }) => sizeBytes) + headerAndContents).toBe(
    statSync(join(block, 'index')).size,
  );
});

test.skipIf(!hasCorpus())('a downsampled chunk is decoded into its aggregates', () => {
  const block = corpusPath('dirs', 'thanos-downsampled', '01KKS78PKKR6BQ0SQ5BARRTAKC');
  const [{ encoding, samples = [] }] = listChunks(join(block, 'chunks'), { samples: true });
  const counts = samples.filter(({ aggregate }) => aggregate === 'count');
  // Two hours of one sample a minute, in windows of five.
  expect([encoding, counts.length, sum(counts, ({ value = 0 }) => value)]).toEqual([
    'downsampled',
    24,
    120,
  ]);
});
