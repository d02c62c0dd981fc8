import { listBlocks } from '@sediment-tsdb/block';
import { finishTask, TsdbError } from '@sediment-tsdb/bytes';
import { encodeChunks, SampleBuffer } from '@sediment-tsdb/chunkenc';
import { MemoryFileSystem } from '@sediment-tsdb/fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type BlockRange, writeBlocks } from './index.js';
import {
  chunksOf,
  DATA,
  decodeAll,
  ListSource,
  mergeModels,
  ramp,
  readChunks,
  readSamples,
  thrownBy,
} from './testing/model.js';
import { watch } from './testing/watched-file-system.js';

function rangesOf(count: number, duration: number, first = 0): BlockRange[] {
  return ramp(first, count, duration).map(([minTime]) => ({
    minTime,
    maxTime: minTime + duration,
  }));
}

test('chunks in any order are split into the ranges as the model does', () => {
  const run = fc
    .tuple(
      fc.integer({ min: -120, max: 120 }),
      fc.constantFrom(1, 5, 40),
      fc.constantFrom(1, 7),
      fc.nat(1),
    )
    .map((shape) => ramp(...shape));
  const series = fc.dictionary(
    fc.constantFrom('a', 'b', 'z'),
    fc.array(run, { maxLength: 50, size: 'max' }),
  );
  const property = fc.property(
    series,
    fc.shuffledSubarray(rangesOf(6, 50, -100)),
    (runs, ranges) => {
      const fs = new MemoryFileSystem();
      const entries = Object.entries(runs);
      const source = new ListSource(
        Object.fromEntries(entries.map(([id, list]) => [id, list.flatMap(chunksOf)])),
      );
      const written = finishTask(writeBlocks({ fs }, DATA, source, { ranges }));

      const expected = ranges
        .toSorted((a, b) => a.minTime - b.minTime)
        .map(({ minTime, maxTime }) => {
          const within = entries.map(([id, list]) => ({
            [id]: list.flat().filter(([time]) => time >= minTime && time < maxTime),
          }));
          return [minTime, maxTime, mergeModels(within)];
        })
        .filter(([, , samples]) => Object.keys(samples).length > 0);
      expect(written.map((meta) => [meta.minTime, meta.maxTime, readSamples(fs, meta)])).toEqual(
        expected,
      );
    },
  );
  fc.assert(property, { seed: 1, numRuns: 150 });
});

test('hundreds of ranges take one read of each chunk, and few descriptors', () => {
  const chunks = ramp(0, 50).flatMap(([first]) => chunksOf(ramp(first, 120, 250)));
  const source = new ListSource({ a: chunks, b: chunks });
  let mostOpen = 0;
  const watched = watch(new MemoryFileSystem(), () => {
    mostOpen = Math.max(mostOpen, watched.openFiles.size);
  });
  const hints = ['from-out-of-order'];
  const written = finishTask(
    writeBlocks(watched, DATA, source, { ranges: rangesOf(1200, 25), hints }),
  );
  expect(written).toHaveLength(240);
  expect(written[0].compaction).toEqual({ level: 1, sources: [written[0].ulid], hints });
  expect(source.reads).toBe(100);
  expect(mostOpen).toBeLessThanOrEqual(2);
});

test('a series whose chunks all overlap, and outgrow memory, is merged in a few passes', () => {
  const [chunkCount, perChunk] = [25_000, 100];
  const samples = new SampleBuffer();
  const chunks = ramp(0, chunkCount).flatMap(([first]) => {
    samples.truncate(0);
    for (let i = 0; i < perChunk; i++) samples.push(first + i * chunkCount, first);
    return encodeChunks(samples);
  });
  const fs = new MemoryFileSystem();
  const source = new ListSource({ a: chunks });
  const [meta] = finishTask(writeBlocks({ fs }, DATA, source, { ranges: rangesOf(1, 1e9) }));
  const { timestamps, values } = decodeAll(readChunks(fs, meta).a).toSamples();
  expect(timestamps).toHaveLength(chunkCount * perChunk);
  expect(timestamps.every((time, i) => time === i && values[i] === i % chunkCount)).toBe(true);
  expect(source.reads / chunkCount).toBeGreaterThan(1);
  expect(source.reads / chunkCount).toBeLessThanOrEqual(3);
});

test('after a failure the blocks finished before it stay, and nothing else', () => {
  const fs = new MemoryFileSystem();
  const source = new ListSource({ a: chunksOf(ramp(0, 30)) });
  const task = writeBlocks({ fs }, DATA, source, { ranges: rangesOf(3, 10) });
  while (fs.stat(DATA) === undefined || listBlocks(fs, DATA).length === 0) task.next();
  expect(() => task.throw(new TsdbError('IO', 'the disk is full'))).toThrow('the disk is full');
  expect(fs.list(DATA)).toEqual([listBlocks(fs, DATA)[0]]);
});

test('ranges that overlap are refused', () => {
  const ranges = [...rangesOf(1, 10), ...rangesOf(1, 10, 9)];
  const task = writeBlocks({ fs: new MemoryFileSystem() }, DATA, new ListSource({}), { ranges });
  expect(thrownBy(() => finishTask(task))).toMatchObject({ code: 'INVALID_ARGUMENT' });
});
