import { join, relative } from 'node:path';
import { TsdbError } from '@sediment-tsdb/bytes';
import type { FileSystem, MemoryFileSystem } from '@sediment-tsdb/fs';
import { seededRandom } from '@sediment-tsdb/harness';
import { beforeAll, expect, test } from 'vitest';
import { repair, verify } from './index.js';
import { checkpoint, cut, remove, segments, spoil } from './testing/damages.js';
import {
  DATA,
  makeSampleDirectory,
  missingFrom,
  readSamples,
  type SampleDirectory,
  type SampleSet,
  snapshotOf,
} from './testing/sample-directory.js';

const CHANGES = ['create', 'link', 'rename', 'remove', 'syncDirectory'];

let sample: SampleDirectory;
let damaged: MemoryFileSystem;
beforeAll(async () => {
  sample = await makeSampleDirectory();
  damaged = sample.fs.clone();
  spoil(damaged, join(sample.blocks[0], 'chunks', '000001'), 4);
  spoil(damaged, join(sample.blocks[1], 'tombstones'), 0);
  cut(damaged, join(sample.blocks[2], 'meta.json'), 20);
  spoil(damaged, checkpoint(damaged), 1);
  spoil(damaged, segments(damaged, 'wbl')[0], 3);
  remove(damaged, segments(damaged)[1]);
});

/** Calls `before` ahead of each change to a name. */
function watch(fs: FileSystem, before: () => void): FileSystem {
  return new Proxy(fs, {
    get:
      (_, name: keyof FileSystem) =>
      (...parameters: unknown[]) => {
        if (CHANGES.includes(name)) before();
        return Reflect.apply(fs[name], fs, parameters);
      },
  });
}

async function expectFinished(
  fs: FileSystem,
  logToBlocks: boolean,
  expected: SampleSet,
): Promise<void> {
  await repair(DATA, { fs, logToBlocks });
  expect((await verify(DATA, { fs })).damage).toEqual([]);
  const samples = await readSamples(fs);
  expect([missingFrom(samples, expected), missingFrom(expected, samples)]).toEqual([[], []]);
  const kept = new Set(
    Object.entries(snapshotOf(fs)).map(
      ([path, bytes]) => relative(DATA, path).replace(/^repair.originals.\d+./, '') + bytes,
    ),
  );
  const gone = Object.entries(snapshotOf(damaged)).filter(
    ([path, bytes]) => bytes !== '' && !kept.has(relative(DATA, path) + bytes),
  );
  expect(gone.map(([path]) => path)).toEqual([]);
}

test.each([false, true])(
  'a power cut at any point loses nothing more (logToBlocks: %s)',
  async (logToBlocks) => {
    const fs = damaged.clone();
    const random = seededRandom(11);
    const crashes: MemoryFileSystem[] = [];
    await repair(DATA, { fs: watch(fs, () => crashes.push(fs.crash(random))), logToBlocks });
    const expected = await readSamples(fs);
    expect(crashes.length).toBeGreaterThan(100);
    // The first steps are the same for both.
    for (const crashed of crashes.slice(logToBlocks ? 100 : 0))
      await expectFinished(crashed, logToBlocks, expected);
  },
);

test('a failed call is reported, and the next run ends the job', async () => {
  const whole = damaged.clone();
  let total = 0;
  await repair(DATA, { fs: watch(whole, () => total++) });
  const expected = await readSamples(whole);
  for (let failing = 0; failing < total; failing += 5) {
    const fs = damaged.clone();
    let calls = 0;
    const fail = (): void => {
      if (calls++ >= failing) throw new TsdbError('IO', 'no space left');
    };
    await expect(repair(DATA, { fs: watch(fs, fail) })).rejects.toMatchObject({ code: 'IO' });
    await expectFinished(fs, false, expected);
  }
});

test('a signal ends it, frees the lock, and leaves the record of the losses', async () => {
  const fs = damaged.clone();
  const planned = await repair(DATA, { fs, dryRun: true });
  const controller = new AbortController();
  const onProgress = ({ stage, done }: { stage: string; done: number }): void => {
    if (stage === 'mend' && done === 2) controller.abort();
  };
  await expect(repair(DATA, { fs, signal: controller.signal, onProgress })).rejects.toMatchObject({
    code: 'ABORTED',
  });
  const saved = snapshotOf(fs)[join(DATA, 'repair.originals', '1', 'report.json')];
  expect(JSON.parse(String(Buffer.from(saved, 'hex')))).toEqual(planned);
  expect((await repair(DATA, { fs })).originals).toBe(join(DATA, 'repair.originals', '2'));
});
