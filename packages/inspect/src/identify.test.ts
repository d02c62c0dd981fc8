import { copyFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { open } from '@sediment-tsdb/db';
import { corpusPath, hasCorpus, temporaryFolder } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { identify, unitsPerMillisecond } from './identify.js';
import { threeSeries } from './testing/directories.js';

const BLOCK = '01FZ05A1P5JX4W4JX1D1HMYJHT';

test.skipIf(!hasCorpus()).each([
  ['.', 'directory'],
  [BLOCK, 'block'],
  [`${BLOCK}/meta.json`, 'meta'],
  [`${BLOCK}/index`, 'index'],
  [`${BLOCK}/tombstones`, 'tombstones'],
  [`${BLOCK}/chunks`, 'chunks'],
  [`${BLOCK}/chunks/000001`, 'chunks'],
  ['chunks_head', 'headChunks'],
  ['chunks_head/000046', 'headChunks'],
  ['wal', 'log'],
  ['wal/00000045', 'log'],
  ['wal/checkpoint.00000044', 'log'],
])('%s is %s', (path, kind) => {
  expect(identify(corpusPath('dirs', 'promscale-2.34', path))).toBe(kind);
});

test('a copied file is known by its first bytes, and any other path is refused', async () => {
  const [block, folder] = [await threeSeries(), temporaryFolder()];
  copyFileSync(join(block, 'index'), join(folder, 'saved'));
  copyFileSync(join(block, 'meta.json'), join(folder, 'notes'));
  expect(identify(join(folder, 'saved'))).toBe('index');
  expect(() => identify(join(folder, 'notes'))).toThrow(/neither a data directory/);
  expect(() => identify(folder)).toThrow(/neither a data directory/);
  expect(() => identify(join(folder, 'absent'))).toThrow(/no such file/);
});

test('the unit of time is that of the directory around a path', async () => {
  const directory = temporaryFolder();
  await (await open(directory, { precision: 'us' })).close();
  expect(unitsPerMillisecond(join(directory, 'wal'))).toBe(1000);
  expect(unitsPerMillisecond(dirname(await threeSeries()))).toBe(1);
});
