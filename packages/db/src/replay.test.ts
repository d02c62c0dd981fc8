import { spawnSync } from 'node:child_process';
import { MemoryFileSystem } from '@sediment-tsdb/fs';
import { temporaryFolder } from '@sediment-tsdb/harness';
import {
  encodeSeries,
  encodeTombstones,
  LogWriter,
  RecordEncoder,
  SampleBatch,
} from '@sediment-tsdb/wal';
import { describe, expect, test } from 'vitest';
import { contents, listening, openForTest, put } from './testing/fixtures.js';

const named = (ref, ...labels) => encodeSeries([{ ref, labels }]);
const deleted = (ref, minTime, maxTime) => encodeTombstones([{ ref, minTime, maxTime }]);

function sample(ref, time, value) {
  const batch = new SampleBatch();
  batch.refs[0] = ref;
  batch.samples.push(time, value);
  return new RecordEncoder().samples(batch)[0];
}

describe('a log that contradicts itself', () => {
  const M = '{__name__="m"}';
  test.each([
    [
      'one series under two refs',
      [
        named(1, '__name__', 'm'),
        sample(1, 1, 1),
        named(9, '__name__', 'm'),
        sample(9, 2, 2),
        sample(1, 3, 3),
      ],
      {
        [M]: [
          [1, 1],
          [2, 2],
          [3, 3],
        ],
      },
    ],
    [
      'one ref for two series',
      [named(1, '__name__', 'm'), sample(1, 1, 1), named(1, '__name__', 'n'), sample(1, 2, 2)],
      { [M]: [[1, 1]], '{__name__="n"}': [[2, 2]] },
    ],
    [
      'a series named twice',
      [named(1, '__name__', 'm'), sample(1, 1, 1), named(1, '__name__', 'm'), sample(1, 2, 2)],
      {
        [M]: [
          [1, 1],
          [2, 2],
        ],
      },
    ],
    [
      'samples that Prometheus logged and then refused',
      [named(1, '__name__', 'm'), sample(1, 5, 1), sample(1, 5, 2), sample(1, 4, 3)],
      { [M]: [[5, 1]] },
    ],
    [
      'labels that are unsorted or empty',
      [named(1, 'z', '1', 'e', '', '__name__', 'm'), sample(1, 1, 1)],
      { '{__name__="m", z="1"}': [[1, 1]] },
    ],
    [
      'a tombstone that reaches past its series, and one of no series',
      [
        named(1, '__name__', 'm'),
        sample(1, 1, 1),
        deleted(1, 0, Infinity),
        deleted(7, 0, 9),
        sample(1, 2, 2),
      ],
      { [M]: [[2, 2]] },
    ],
    [
      'a series evicted and back at an earlier time',
      [
        named(1, '__name__', 'm'),
        sample(1, 5, 1),
        deleted(1, -Infinity, Infinity),
        named(2, '__name__', 'm'),
        sample(2, 3, 2),
      ],
      { [M]: [[3, 2]] },
    ],
  ])('%s', async (_, records, expected) => {
    const fs = new MemoryFileSystem();
    const writer = new LogWriter(fs, '/data/wal', { compression: 'none' });
    writer.append(records);
    writer.close();
    let db = await openForTest('/data', {}, { fs });
    expect(contents(db.select())).toEqual(expected);

    put(db, 10, 10);
    const after = contents(db.select());
    for (const step of [() => {}, () => db.flush()]) {
      await step();
      await db.close();
      db = await openForTest('/data', {}, { fs });
      expect(contents(db.select())).toEqual(after);
    }
  });

  test('samples of a series that it never names are counted in a warning, and no new series inherits them', async () => {
    const fs = new MemoryFileSystem();
    const writer = new LogWriter(fs, '/data/wal', { compression: 'none' });
    writer.append([sample(1, 1, 1), sample(1, 2, 2)]);
    writer.close();
    const { warnings, options } = listening();
    const db = await openForTest('/data', options, { fs });
    put(db, 3, 3);
    await db.close();
    expect(warnings).toEqual([expect.stringContaining('2 samples')]);
    expect(contents((await openForTest('/data', {}, { fs })).select())).toEqual({ [M]: [[3, 3]] });
  });
});

test('replaying twelve hours of churn needs no more memory than writing them did', () => {
  const script = `
    const { open } = await import('@sediment-tsdb/db');
    const [directory, mode] = process.argv.slice(1);
    let peak = 0;
    let reports = 0;
    const measure = () => {
      gc();
      gc();
      const { heapUsed, arrayBuffers } = process.memoryUsage();
      peak = Math.max(peak, heapUsed + arrayBuffers);
    };
    const onProgress = () => ++reports % 10 === 0 && measure();
    const db = await open(directory, { autoCompact: false, onProgress });
    for (let minute = 0; mode === 'write' && minute < 720; minute++) {
      const labels = (i) => ({ pod: i + '-' + Math.floor(minute / 15) });
      db.insert(Array.from({ length: 1000 }, (_, i) => ({ metric: 'm', labels: labels(i), timestamp: minute * 60_000, value: i })));
    }
    measure();
    console.log(JSON.stringify({ peak, reports, samples: db.stats().samples }));
    await db.close();
  `;
  const directory = temporaryFolder();
  const [written, replayed] = ['write', 'replay'].map((mode) => {
    const flags = ['--expose-gc', '--max-old-space-size=48', '--input-type=module'];
    const { stdout, stderr } = spawnSync(
      process.execPath,
      [...flags, '-e', script, directory, mode],
      { encoding: 'utf8' },
    );
    expect(stderr).toBe('');
    return JSON.parse(stdout);
  });
  expect(replayed.samples).toBe(720_000);
  expect(replayed.reports).toBeGreaterThan(10);
  // The margin is for the buffers and the table of refs that replay holds until it ends.
  expect(replayed.peak).toBeLessThan(written.peak + 8 * 2 ** 20);
});
