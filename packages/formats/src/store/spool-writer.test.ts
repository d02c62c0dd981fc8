import { readdirSync } from 'node:fs';
import { finishTask } from '@sediment-tsdb/bytes';
import { SampleBuffer, sortSamples, toHistogram } from '@sediment-tsdb/chunkenc';
import { diskFileSystem } from '@sediment-tsdb/fs';
import { seededRandom, temporaryFolder } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { exactly, storedSeries } from '../testing/samples.js';
import { groupWindows, WINDOW_MS } from './plan-blocks.js';
import { SampleSpool } from './sample-spool.js';
import { SpoolWriter } from './spool-writer.js';

test.each([
  { heldBytes: 1 << 24, batchBytes: 1 << 24 },
  { heldBytes: 5000, batchBytes: 1 << 24 },
  { heldBytes: 5000, batchBytes: 8000 },
  { heldBytes: 1, batchBytes: 1 },
])('samples in any order come out sorted and settled within %j', (limits) => {
  const random = seededRandom(3);
  const directory = temporaryFolder();
  const spool = new SampleSpool(diskFileSystem, directory, limits);
  const model = Array.from({ length: 20 }, (_, i) => ({
    labels: { __name__: `m${10 + i}` },
    buffer: new SampleBuffer(),
  }));
  for (let line = 1; line <= 6000; line++) {
    const { labels, buffer } = random.pick(model);
    const timestamp = (random.integer(-300, 300) * WINDOW_MS) / 100;
    const value = random.integer(0, 5);
    if (random.chance(0.05)) {
      const histogram = toHistogram({ count: 0, sum: value, counterResetHint: 'gauge' });
      spool.addDetailed(spool.seriesId(labels), timestamp, Number.NaN, line, { histogram });
      buffer.pushHistogram(timestamp, histogram);
    } else {
      spool.add(spool.seriesId(labels), timestamp, value, line);
      buffer.push(timestamp, value);
    }
  }
  const writer = new SpoolWriter(spool);
  const blocks = finishTask(writer.write(groupWindows(spool.windows.keys(), 3), undefined));
  spool.windows.close();

  for (const { buffer } of model) sortSamples(buffer);
  const expected = model.map(({ labels, buffer }) => ({
    labels,
    samples: () => buffer.toSamples(),
  }));
  expect(exactly(storedSeries(directory))).toEqual(exactly(expected));
  expect(writer.repeats.count).toBe(model.reduce((rest, { buffer }) => rest - buffer.length, 6000));
  expect(readdirSync(directory).sort()).toEqual(blocks.map(({ ulid }) => ulid).sort());
});

test('a block that is too large is cut on the ladder of ranges', () => {
  const groups = groupWindows([-1, 0, 1, 2, 3, 8, 9, 17], 9, (windows) => windows.length > 2);
  expect(groups).toEqual([[-1], [0], [1], [2], [3], [8], [9, 17]]);
});
