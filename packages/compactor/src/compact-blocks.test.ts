import { join } from 'node:path';
import type { BlockMeta } from '@sediment-tsdb/block';
import { finishTask } from '@sediment-tsdb/bytes';
import {
  ChunkBuilder,
  encodeChunks,
  SampleBuffer,
  sampleCount,
  toHistogram,
} from '@sediment-tsdb/chunkenc';
import { type FileSystem, MemoryFileSystem, readFile } from '@sediment-tsdb/fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { compactBlocks, type MergeOptions } from './index.js';
import {
  chunksOf,
  DATA,
  decodeAll,
  deleteFrom,
  mergeModels,
  ramp,
  readChunks,
  readSamples,
  type Sample,
  writeBlock,
} from './testing/model.js';

function compact(fs: FileSystem, ulids: string[], options?: MergeOptions): BlockMeta | undefined {
  return finishTask(compactBlocks({ fs }, DATA, ulids, options));
}

test('any blocks, deletions and expiries merge as the model does', () => {
  const time = fc.integer({ min: -300, max: 600 });
  const id = fc.constantFrom('a', 'b', 'bb', '\uff21', '\u{1f600}');
  const samples = fc
    .tuple(
      fc.oneof(fc.constant(0), time),
      fc.constantFrom(1, 7, 250),
      fc.constantFrom(1, 3),
      fc.nat(2),
    )
    .map((shape) => ramp(...shape));
  const input = fc.record({
    series: fc.dictionary(id, samples, { minKeys: 1 }),
    deletions: fc.array(fc.tuple(id, time, time), { maxLength: 3 }),
  });
  const inputs = fc.array(input, { minLength: 1, maxLength: 4 });
  const property = fc.property(
    inputs,
    fc.array(fc.tuple(id, time), { maxLength: 2 }),
    (blocks, rules) => {
      const fs = new MemoryFileSystem();
      const ulids: string[] = [];
      const models = blocks.map(({ series, deletions }) => {
        const entries = Object.entries(series);
        const ulid = writeBlock(
          fs,
          Object.fromEntries(entries.map(([id, list]) => [id, chunksOf(list)])),
        );
        ulids.push(ulid);
        for (const [id, minTime, maxTime] of deletions) {
          deleteFrom(fs, join(DATA, ulid), `{id="${id}"}`, { minTime, maxTime });
        }
        const isKept = (id: string, [time]: Sample): boolean =>
          !deletions.some(([other, from, to]) => other === id && time >= from && time <= to) &&
          !rules.some(([other, before]) => other === id && time < before);
        return Object.fromEntries(
          entries.map(([id, list]) => [id, list.filter((one) => isKept(id, one))]),
        );
      });
      const expiries = rules.map(([id, before]) => ({ selector: `{id="${id}"}`, before }));
      const merged = compact(fs, ulids, { expiries, segmentBytes: 200 });

      const expected = mergeModels(models);
      expect(readSamples(fs, merged)).toEqual(expected);
      const count = Object.values(expected).flat().length;
      expect(merged?.stats).toEqual(
        count === 0
          ? undefined
          : {
              numSamples: count,
              numFloatSamples: count,
              numSeries: Object.keys(expected).length,
              numChunks: Object.values(readChunks(fs, merged)).flat().length,
            },
      );
    },
  );
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test('chunks that are apart or identical keep their bytes', () => {
  const fs = new MemoryFileSystem();
  const [early, late] = [[...chunksOf(ramp(0, 5)), ...chunksOf(ramp(5, 5))], chunksOf(ramp(10, 5))];
  const ulids = [late, early, early].map((a) => writeBlock(fs, { a }));
  expect(readChunks(fs, compact(fs, ulids, { floatEncoding: 'xor2' }))).toEqual({
    a: [...early, ...late],
  });
});

test('the labels of a deleted series leave no trace, and a lone input keeps its range', () => {
  const fs = new MemoryFileSystem();
  const series = { kept: chunksOf(ramp(5, 3)), secret: chunksOf(ramp(0, 3, 10)) };
  const ulid = writeBlock(fs, series, { minTime: -50, maxTime: 50 });
  // Neither interval covers the chunk, so only decoding shows that nothing is left.
  deleteFrom(fs, join(DATA, ulid), '{id="secret"}', { minTime: 0, maxTime: 10 });
  deleteFrom(fs, join(DATA, ulid), '{id="secret"}', { minTime: 20, maxTime: 20 });
  const merged = compact(fs, [ulid]);
  const index = Buffer.from(readFile(fs, `${DATA}/${merged?.ulid}/index`));
  expect([index.includes('kept'), index.includes('secret')]).toEqual([true, false]);
  expect(merged).toMatchObject({ minTime: -50, maxTime: 50 });
});

test('when nothing is left, no block is written', () => {
  const fs = new MemoryFileSystem();
  const ulid = writeBlock(fs, { a: chunksOf(ramp(0, 5)) });
  expect(compact(fs, [ulid], { expiries: [{ selector: '{}', before: 5 }] })).toBeUndefined();
  expect(fs.list(DATA)).toEqual([ulid]);
});

test('a merge of more samples than a chunk holds cuts new ones', () => {
  const fs = new MemoryFileSystem();
  const ulids = [0, 1].map((first) => {
    const samples = decodeAll(chunksOf(ramp(first, 60_000, 2)));
    const builder = new ChunkBuilder();
    for (let i = 0; i < samples.length; i++) builder.append(samples, i);
    return writeBlock(fs, { a: [builder.toChunk()] });
  });
  const { a } = readChunks(fs, compact(fs, ulids));
  expect(Math.max(...a.map(sampleCount))).toBe(120);
  expect(decodeAll(a)).toHaveLength(120_000);
  expect(
    decodeAll(a)
      .toSamples()
      .timestamps.every((time, i) => time === i),
  ).toBe(true);
});

test('histograms, start times, stale markers and -0 come through an overlap unchanged', () => {
  const fs = new MemoryFileSystem();
  const mixed = new SampleBuffer();
  mixed.push(0, -0);
  mixed.pushStale(2);
  mixed.pushHistogram(4, toHistogram({ count: 3, sum: 9, zeroCount: 3 }));
  mixed.push(6, 1);
  mixed.setStartTime(3, 5);
  const ulids = [
    encodeChunks(mixed),
    chunksOf([
      [-1, 7],
      [4, 7],
      [9, 7],
    ]),
  ].map((a) => writeBlock(fs, { a }));
  const merged = compact(fs, ulids);
  const samples = decodeAll(readChunks(fs, merged).a);
  expect([...samples.toSamples().timestamps]).toEqual([-1, 0, 2, 4, 6, 9]);
  expect([samples.values[1], samples.isStaleAt(2), samples.startTimeAt(4)]).toEqual([-0, true, 5]);
  expect(samples.histogramAt(3)).toMatchObject({ count: 3, sum: 9 });
  expect(merged?.stats).toMatchObject({
    numSamples: 6,
    numFloatSamples: 5,
    numHistogramSamples: 1,
  });
});

test('the result names its parents and sources, and is late only if every input is', () => {
  const fs = new MemoryFileSystem();
  const hints = ['from-out-of-order'];
  const [first, second, third] = [{ level: 3, hints, failed: true }, { hints }, {}].map(
    (compaction, i) => writeBlock(fs, { a: chunksOf(ramp(10 * i, 10)) }, { compaction }),
  );
  expect(compact(fs, [second, first])?.compaction).toEqual({
    level: 4,
    sources: [first, second],
    parents: [
      { ulid: first, minTime: 0, maxTime: 10 },
      { ulid: second, minTime: 10, maxTime: 20 },
    ],
    hints,
  });
  expect(compact(fs, [first, third])?.compaction.hints).toBeUndefined();
});
