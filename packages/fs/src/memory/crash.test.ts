import { seededRandom } from '@sediment-tsdb/harness';
import { beforeEach, expect, test } from 'vitest';
import { MemoryFileSystem, makeDirectories, readFile, replaceFile } from '../index.js';
import { bytesOf, describeTree, outcome, writeFile } from '../testing/files.js';

let fs: MemoryFileSystem;

beforeEach(() => {
  fs = new MemoryFileSystem();
});

function crashes(of = fs): MemoryFileSystem[] {
  return Array.from({ length: 400 }, (_, seed) => of.crash(seededRandom(seed)));
}

/** Every tree that some power cut leaves. */
function survivors(of = fs): string[] {
  return [...new Set(crashes(of).map((each) => describeTree(each, '/').join(' ')))].sort();
}

test('synced contents need a synced name, up to the root', () => {
  fs.makeDirectory('d');
  writeFile(fs, 'd/a', '1');
  expect(survivors()).toEqual(['', 'd/', 'd/ d/a=1']);
  fs.syncDirectory('d');
  expect(survivors()).toEqual(['', 'd/ d/a=1']);
  fs.syncDirectory('/');
  expect(survivors()).toEqual(['d/ d/a=1']);
});

test('an unsynced create and remove are kept or lost independently', () => {
  replaceFile(fs, 'a', bytesOf('1'));
  writeFile(fs, 'b', '2');
  fs.remove('a');
  expect(survivors()).toEqual(['', 'a=1', 'a=1 b=2', 'b=2']);
});

test('a rename is atomic, and can arrive before unsynced contents', () => {
  replaceFile(fs, 'a', bytesOf('1'));
  fs.create('t').write(bytesOf('2'));
  fs.rename('t', 'a');
  expect(survivors().filter((tree) => !tree.startsWith('a=1'))).toEqual(['a=', 'a=\0', 'a=2']);
});

test('a chain of renames leaves a directory under exactly one name', () => {
  makeDirectories(fs, 'a');
  makeDirectories(fs, 'd');
  fs.rename('a', 'b');
  fs.rename('b', 'd/c');
  expect(survivors()).toEqual(['a/ d/', 'b/ d/', 'd/ d/c/']);
  fs.syncDirectory('d');
  expect(survivors()).toEqual(['d/ d/c/']);
});

test('any part of a removed tree can come back', () => {
  makeDirectories(fs, 'd');
  replaceFile(fs, 'd/a', bytesOf('1'));
  replaceFile(fs, 'd/b', bytesOf('2'));
  fs.remove('d');
  expect(survivors()).toEqual(['', 'd/', 'd/ d/a=1', 'd/ d/a=1 d/b=2', 'd/ d/b=2']);
});

test('an unsynced tail is cut anywhere or has holes of whole sectors', () => {
  replaceFile(fs, 'a', new Uint8Array(100).fill(1));
  fs.append('a').write(new Uint8Array(1436).fill(2));
  const images = crashes().map((each) => readFile(each, 'a').join(''));
  for (const image of images) expect(image).toMatch(/^1{100}[02]*$/);
  expect(new Set(images.map((image) => image.length)).size).toBeGreaterThan(100);
  const whole = new Set(images.filter((image) => image.length === 1536));
  expect(whole.size).toBe(8);
  for (const image of whole) expect(image).toMatch(/^1{100}(0{412}|2{412})(0{512}|2{512}){2}$/);
});

test('unsynced truncations and overwrites can be undone, until a sync', () => {
  replaceFile(fs, 'a', bytesOf('abc'));
  const file = fs.append('a');
  file.writeAt(0, bytesOf('XY'));
  file.truncate(1);
  file.write(bytesOf('z'));
  expect(survivors()).toEqual(
    ['X', 'X\0', 'XYc', 'Xz', 'a', 'a\0', 'abc', 'az'].map((contents) => `a=${contents}`),
  );
  file.sync();
  expect(survivors()).toEqual(['a=Xz']);
});

test('a background sync covers what came before it, once it resolves', async () => {
  replaceFile(fs, 'a', bytesOf(''));
  const file = fs.append('a');
  file.write(bytesOf('1'));
  const synced = file.syncInBackground();
  file.write(bytesOf('2'));
  expect(survivors()).toContain('a=');
  await synced;
  expect(survivors()).toEqual(['a=1', 'a=1\0', 'a=12']);
});

test('a background sync that ends late does not undo a later sync', async () => {
  replaceFile(fs, 'a', bytesOf(''));
  const file = fs.append('a');
  const synced = file.syncInBackground();
  file.write(bytesOf('1'));
  file.sync();
  await synced;
  expect(survivors()).toEqual(['a=1']);
});

test('a killed process leaves its writes, still unsynced, and no lock', () => {
  fs.lock('lock');
  fs.syncDirectory('/');
  fs.create('a').write(bytesOf('1'));
  const clone = fs.clone();
  const before = survivors();
  fs.remove('a');
  fs.syncDirectory('/');
  expect(describeTree(clone, '/')).toEqual(['a=1', 'lock=']);
  expect(survivors(clone)).toEqual(before);
  expect(before).toContain('lock=');
  expect(outcome(() => clone.lock('lock'))).toBe('ok');
});

test('a seed fixes what is left, which is durable and keeps its hard links', () => {
  fs.create('a').write(seededRandom(0).bytes(5000));
  fs.link('a', 'b');
  fs.syncDirectory('/');
  const left = fs.crash(seededRandom(3));
  expect(survivors(left)).toEqual([describeTree(fs.crash(seededRandom(3)), '/').join(' ')]);
  left.append('a').write(bytesOf('more'));
  expect(readFile(left, 'b')).toEqual(readFile(left, 'a'));
});

test('with `alwaysSynced`, nothing is kept for a crash to bring back', () => {
  fs = new MemoryFileSystem({ alwaysSynced: true });
  writeFile(fs, 'a', '1');
  fs.remove('a');
  fs.create('b').write(bytesOf('2'));
  expect(survivors()).toEqual(['b=2']);
});
