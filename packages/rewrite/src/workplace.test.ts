import {
  appendFileSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { listBlocks } from '@sediment-tsdb/block';
import { open } from '@sediment-tsdb/db';
import { diskFileSystem } from '@sediment-tsdb/fs';
import { temporaryFolder, treeDigest } from '@sediment-tsdb/harness';
import { afterEach, describe, expect, test, vi } from 'vitest';
import {
  type Change,
  compactDirectory,
  deleteFromDirectory,
  type MaintenanceOptions,
  rewriteDirectory,
} from './index.js';
import { byTime, contentsOf, fill, HOUR, hourly } from './testing/contents.js';

const OPERATIONS: Record<
  string,
  (directory: string, options: MaintenanceOptions) => Promise<Change>
> = {
  compact: (directory, options) => compactDirectory(directory, options),
  'compact all': (directory, options) => compactDirectory(directory, { all: true, ...options }),
  retention: (directory, options) => compactDirectory(directory, { retention: '4h', ...options }),
  delete: (directory, options) => deleteFromDirectory(directory, 'a', options),
  purge: (directory, options) => deleteFromDirectory(directory, 'a', { purge: true, ...options }),
  rewrite: (directory, options) =>
    rewriteDirectory(directory, { drop: 'a', split: '1h', ...options }),
};

async function sampleDirectory(): Promise<string> {
  const directory = temporaryFolder();
  const rows = (first: number, last: number) =>
    byTime(hourly({ __name__: 'a' }, first, last), hourly({ __name__: 'b' }, first, last));
  await fill(directory, { inBlocks: rows(0, 9), inLog: rows(10, 15) });
  return directory;
}

function withoutNames(change: Change): string {
  return JSON.stringify(change).replace(/"[0-9A-Z]{26}"/g, '"ULID"');
}

afterEach(() => void vi.unstubAllEnvs());

describe.each(Object.entries(OPERATIONS))('%s', (_, operate) => {
  test('a dry run reports what the real one does, and changes no byte', async () => {
    const directory = await sampleDirectory();
    // Opening to write would clear all three.
    writeFileSync(join(directory, 'lock'), '');
    mkdirSync(join(directory, 'import.tmp'));
    const segments = readdirSync(join(directory, 'wal')).filter((name) => /^\d+$/.test(name));
    appendFileSync(
      join(directory, 'wal', segments[segments.length - 1]),
      Uint8Array.of(1, 0, 99, 1),
    );
    const digest = treeDigest(directory);
    const scratch = temporaryFolder();
    vi.stubEnv('TMPDIR', scratch);

    const rehearsed = await operate(directory, { dryRun: true });
    expect(treeDigest(directory)).toBe(digest);
    expect(readdirSync(scratch)).toEqual([]);
    expect(withoutNames(await operate(directory, {}))).toBe(withoutNames(rehearsed));
    expect(treeDigest(directory)).not.toBe(digest);
  });

  test.each([false, true])(
    'a locked, missing or foreign directory is refused (dry run: %s)',
    async (dryRun) => {
      const folder = temporaryFolder();
      const db = await open(join(folder, 'data'));
      await expect(operate(join(folder, 'data'), { dryRun })).rejects.toMatchObject({
        code: 'LOCKED',
        file: join(folder, 'data', 'lock'),
      });
      await db.close();
      await expect(operate(join(folder, 'typo'), { dryRun })).rejects.toThrow(/no such directory/);
      await expect(operate(folder, { dryRun })).rejects.toThrow(/no block and no log/);
      expect(readdirSync(folder)).toEqual(['data']);
    },
  );
});

test('a deletion counts what it hides, in blocks and in the log', async () => {
  const directory = await sampleDirectory();
  const range = { minTime: 8 * HOUR, maxTime: 14 * HOUR };
  const { matched } = await deleteFromDirectory(directory, ['a', '{__name__=~"a|c"}'], range);
  expect(matched).toEqual([{ resolution: 0, series: 1, samples: 7, isExact: true }]);
  expect(Object.values(await contentsOf(directory)).map(({ length }) => length)).toEqual([9, 16]);
});

test('a damaged series can be deleted', async () => {
  const directory = await sampleDirectory();
  const file = join(directory, listBlocks(diskFileSystem, directory)[0], 'chunks', '000001');
  writeFileSync(file, readFileSync(file).fill(7, 12, 16));
  const { matched } = await deleteFromDirectory(directory, 'a', { purge: true });
  expect(matched[0].isExact).toBe(false);
  expect(Object.keys(await contentsOf(directory))).toEqual(['{__name__="b"}']);
});

test('what a retention rule removes stays removed without the rule', async () => {
  const directory = await sampleDirectory();
  await compactDirectory(directory, { retentionRules: [{ match: 'a', retention: '150m' }] });
  expect(Object.values(await contentsOf(directory)).map(({ length }) => length)).toEqual([3, 16]);
});

test('one block is refused, and gets no log', async () => {
  const directory = await sampleDirectory();
  const block = join(directory, listBlocks(diskFileSystem, directory)[0]);
  await expect(compactDirectory(block)).rejects.toThrow(/this is one block/);
  expect(existsSync(join(block, 'wal'))).toBe(false);
});
