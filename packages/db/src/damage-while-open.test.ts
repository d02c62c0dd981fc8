import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { diskFileSystem } from '@sediment-tsdb/fs';
import { temporaryFolder } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import {
  countSamples,
  flipByte,
  HOUR,
  listening,
  MINUTE,
  openForTest,
  scrape,
  T0,
} from './testing/fixtures.js';

const environment = { fs: diskFileSystem, segmentBytes: 4096 };

test('a flipped byte in the checkpoint is reported once, and costs nothing', async () => {
  const directory = temporaryFolder();
  const { errors, options } = listening();
  const db = await openForTest(directory, options, environment);
  scrape(db, { to: T0 + 4 * HOUR });
  await db.compact();
  const checkpoint = readdirSync(join(directory, 'wal')).find((name) => name.startsWith('check'));
  const file = join(directory, 'wal', `${checkpoint}`, '00000000');
  flipByte(file, 20);
  for (const hour of [4, 8]) {
    scrape(db, { from: T0 + hour * HOUR, to: T0 + (hour + 4) * HOUR });
    await db.compact();
  }
  expect(errors).toMatchObject([{ code: 'CORRUPTION', file }]);
  expect(db.stats().log.segments).toBe(1);
  await db.close();
  expect(countSamples(await openForTest(directory))).toBe(2 * 720);
});

test('a flipped byte in the late log costs nothing', async () => {
  const directory = temporaryFolder();
  const db = await openForTest(directory, {}, environment);
  scrape(db, { to: T0 + HOUR });
  scrape(db, { from: T0 - 4 * HOUR, to: T0 });
  flipByte(join(directory, 'wbl', '00000000'), 1000);
  await db.close();
  expect(countSamples(await openForTest(directory))).toBe(2 * 300);
});

test('a flipped byte in chunks_head asks for a reopen, which rebuilds it', async () => {
  const directory = temporaryFolder();
  let db = await openForTest(directory);
  // Enough for the file to be mapped, and not copied into memory.
  scrape(db, { to: T0 + 2 * HOUR + MINUTE, hosts: 500 });
  await db.close();

  db = await openForTest(directory);
  const file = join(directory, 'chunks_head', '000001');
  flipByte(file, 60);
  const error = { code: 'CORRUPTION', file, message: expect.stringMatching(/open .*again/i) };
  expect(() => countSamples(db)).toThrow(expect.objectContaining(error));
  await expect(db.flush()).rejects.toMatchObject(error);
  await db.close();

  db = await openForTest(directory);
  await db.flush();
  expect(countSamples(db)).toBe(500 * 121);
});
