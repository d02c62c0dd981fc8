import { writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { readBlockMeta, writeBlockMeta } from '@sediment-tsdb/block';
import type { Database } from '@sediment-tsdb/db';
import { diskFileSystem } from '@sediment-tsdb/fs';
import { corpusPath, hasCorpus } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { describeDirectory } from './describe-directory.js';
import { damageList, directoryOf, MINUTE } from './testing/directories.js';

function insertAt(db: Database, ...minutes: number[]): void {
  db.insert(minutes.map((minute) => ({ metric: 'up', timestamp: minute * MINUTE, value: 1 })));
}

/** Blocks of minutes 0 to 100, 20 to 30 and 120 to 130, and two samples in the log. */
function unevenDirectory(): ReturnType<typeof directoryOf> {
  return directoryOf(async (db) => {
    for (const minutes of [
      [0, 100],
      [20, 30],
      [120, 130],
    ]) {
      insertAt(db, ...minutes);
      await db.flush();
    }
    insertAt(db, 133, 140);
  });
}

test('overlaps and gaps are found, and a scrape interval is no gap', async () => {
  const { directory } = await unevenDirectory();
  const { blocks, head, gaps, overlaps } = await describeDirectory(directory);
  expect(blocks.map(({ meta }) => meta.minTime / MINUTE)).toEqual([0, 20, 120]);
  expect(head).toEqual({ minTime: 133 * MINUTE, maxTime: 140 * MINUTE, series: 1, samples: 2 });
  expect(gaps).toEqual([{ minTime: 100 * MINUTE + 1, maxTime: 120 * MINUTE }]);
  expect(overlaps).toEqual([
    {
      minTime: 20 * MINUTE,
      maxTime: 30 * MINUTE + 1,
      blocks: [blocks[0].meta.ulid, blocks[1].meta.ulid],
    },
  ]);
});

test('a parent that a crash left behind is marked, and overlaps nothing', async () => {
  const { directory, blocks: paths } = await unevenDirectory();
  const [child, parent] = paths.map((path) => readBlockMeta(diskFileSystem, path));
  const { ulid, minTime, maxTime } = parent;
  const compaction = { ...child.compaction, parents: [{ ulid, minTime, maxTime }] };
  writeBlockMeta(diskFileSystem, paths[0], { ...child, compaction });
  const { blocks, overlaps } = await describeDirectory(directory);
  expect(blocks.map(({ replacedBy }) => replacedBy)).toEqual([undefined, child.ulid, undefined]);
  expect(overlaps).toEqual([]);
});

test('a block with no sound meta.json is reported, and its bytes still count', async () => {
  const { directory, blocks: paths } = await unevenDirectory();
  const file = join(paths[0], 'meta.json');
  writeFileSync(file, '');
  const damage = damageList();
  const { blocks, others } = await describeDirectory(directory, damage);
  expect(damage.found).toMatchObject([{ code: 'CORRUPTION', file }]);
  expect(blocks).toHaveLength(2);
  expect(others.find(({ name }) => name === basename(paths[0]))?.bytes).toBeGreaterThan(0);
});

test('the log is seen beside its writer, late samples included', async () => {
  await directoryOf(async (db, directory) => {
    insertAt(db, 10);
    insertAt(db, 5);
    expect(await describeDirectory(directory)).toMatchObject({
      head: { minTime: 10 * MINUTE, samples: 1 },
      late: { minTime: 5 * MINUTE, samples: 1 },
    });
  });
});

test.skipIf(!hasCorpus())('blocks of different resolutions do not overlap', async () => {
  const { blocks, overlaps } = await describeDirectory(corpusPath('dirs', 'thanos-downsampled'));
  expect(blocks).toHaveLength(3);
  expect(overlaps).toEqual([]);
});
