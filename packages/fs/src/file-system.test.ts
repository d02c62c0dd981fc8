import { join } from 'node:path';
import { finishTask } from '@sediment-tsdb/bytes';
import { seededRandom, temporaryFolder } from '@sediment-tsdb/harness';
import fc from 'fast-check';
import { beforeEach, describe, expect, test } from 'vitest';
import {
  copyFile,
  diskFileSystem,
  type FileSystem,
  MemoryFileSystem,
  makeDirectories,
  readFile,
  replaceFile,
  treeSize,
} from './index.js';
import { bytesOf, describeTree, outcome, textOf, writeFile } from './testing/files.js';

describe.each([
  ['on disk', (): FileSystem => diskFileSystem],
  ['in memory', (): FileSystem => new MemoryFileSystem()],
  ['in memory, always synced', (): FileSystem => new MemoryFileSystem({ alwaysSynced: true })],
])('%s', (_, newFileSystem) => {
  let fs: FileSystem;
  let root: string;
  const at = (name: string): string => join(root, name);

  beforeEach(() => {
    fs = newFileSystem();
    root = temporaryFolder();
    makeDirectories(fs, root);
  });

  test('a read uses spare memory only if that is long enough', () => {
    writeFile(fs, at('a'), 'abcdef');
    const file = fs.open(at('a'));
    const spare = new Uint8Array(4);
    expect(textOf(file.read(3, 100, spare))).toBe('def');
    expect(textOf(file.read(0, 5, spare))).toBe('abcde');
    expect(textOf(spare.subarray(0, 3))).toBe('def');
    file.close();
  });

  test('writes land at the end, after an overwrite, a truncation and a reopen', () => {
    const file = fs.create(at('a'));
    file.write(bytesOf('hello world'));
    file.writeAt(0, bytesOf('J'));
    file.truncate(5);
    file.write(bytesOf('!'));
    file.close();
    const reopened = fs.append(at('a'));
    reopened.truncate(7);
    reopened.write(bytesOf('?'));
    reopened.close();
    expect(reopened.size).toBe(8);
    expect(describeTree(fs, root)).toEqual(['a=Jello!\0?']);
  });

  test('an open file follows its writer, and what it gave before does not change', () => {
    const writer = fs.create(at('a'));
    writer.write(bytesOf('abc'));
    const reader = fs.open(at('a'));
    const first = reader.read(0, 3);
    writer.write(bytesOf('def'));
    expect([reader.size, textOf(reader.read(2, 2 ** 52))]).toEqual([3, 'cdef']);
    writer.truncate(0);
    writer.write(bytesOf('x'));
    expect([textOf(first), textOf(reader.read(0, 3))]).toEqual(['abc', 'x']);
    reader.close();
    writer.close();
  });

  test.each([0, 100, 300_000])('a mapped file of %i bytes outlives its name', (size) => {
    const bytes = seededRandom(size).bytes(size);
    writeFile(fs, at('a'), bytes);
    const file = fs.map(at('a'));
    writeFile(fs, at('a'), 'replaced');
    fs.remove(at('a'));
    expect(Buffer.compare(file.mapping as Uint8Array, bytes)).toBe(0);
    expect(file.read(size / 2, 10)).toEqual(bytes.subarray(size / 2, size / 2 + 10));
    expect(file.read(size + 1, 10)).toHaveLength(0);
    file.close();
    expect(file.mapping).toBeUndefined();
  });

  test('replacing or removing a name leaves a hard link whole', () => {
    writeFile(fs, at('a'), 'old');
    fs.link(at('a'), at('b'));
    writeFile(fs, at('a'), 'new');
    fs.link(at('a'), at('c'));
    fs.remove(at('a'));
    expect(describeTree(fs, root)).toEqual(['b=old', 'c=new']);
  });

  test('a file may be closed and another opened while it syncs', async () => {
    const file = fs.create(at('a'));
    file.write(bytesOf('a'));
    const syncs = [file.syncInBackground(), file.syncInBackground()];
    file.close();
    const other = fs.create(at('b'));
    await Promise.all(syncs);
    other.write(bytesOf('b'));
    other.close();
    expect(describeTree(fs, root)).toEqual(['a=a', 'b=b']);
  });

  test('a closed file and an impossible range are refused', async () => {
    const writer = fs.create(at('a'));
    expect(outcome(() => writer.writeAt(0, bytesOf('a')))).toBe('INVALID_ARGUMENT');
    expect(outcome(() => writer.truncate(-1))).toBe('INVALID_ARGUMENT');
    writer.close();
    writer.close();
    expect(outcome(() => writer.write(bytesOf('a')))).toBe('CLOSED');
    await expect(writer.syncInBackground()).rejects.toMatchObject({ code: 'CLOSED' });
    for (const reader of [fs.open(at('a')), fs.map(at('a'))]) {
      expect(outcome(() => reader.read(-1, 1))).toBe('INVALID_ARGUMENT');
      expect(outcome(() => reader.read(0, Number.NaN))).toBe('INVALID_ARGUMENT');
      reader.close();
      reader.close();
      expect(outcome(() => reader.read(0, 1))).toBe('CLOSED');
    }
  });

  test('an error names the path and says what is wrong with it', () => {
    writeFile(fs, at('a'), '');
    expect(() => fs.open(at('b'))).toThrow(`${at('b')}: cannot open: there is no such file`);
    expect(() => fs.map(root)).toThrow(`${root}: cannot open: it is a directory`);
    expect(() => makeDirectories(fs, at('a/b/c'))).toThrow(/\/a: .* is a file, not a directory/);
  });

  test('a lock has one holder, and its file goes with it', () => {
    writeFile(fs, at('lock'), '');
    const first = fs.lock(at('lock'));
    expect(outcome(() => fs.lock(at('lock')))).toBe('LOCKED');
    first.release();
    expect(fs.list(root)).toEqual([]);
    const second = fs.lock(at('lock'));
    first.release();
    expect(outcome(() => fs.lock(at('lock')))).toBe('LOCKED');
    second.release();
  });

  test('a tree is measured and removed whole', async () => {
    makeDirectories(fs, at('a/b/c'));
    writeFile(fs, at('a/one'), '1');
    replaceFile(fs, at('a/b/c/two'), bytesOf('22'));
    expect(treeSize(fs, root)).toBe(3);
    await fs.removeInBackground(at('a'));
    await fs.removeInBackground(at('a'));
    expect([fs.list(root), treeSize(fs, at('a'))]).toEqual([[], 0]);
  });

  test('a failed replacement leaves no temporary file', () => {
    fs.makeDirectory(at('a'));
    expect(outcome(() => replaceFile(fs, at('a'), bytesOf('a')))).toBe('EISDIR');
    expect(fs.list(root)).toEqual(['a']);
  });

  test('a copy is whole or absent', () => {
    const source = new MemoryFileSystem();
    const bytes = seededRandom(1).bytes(1_100_000);
    writeFile(source, 'a', bytes);
    finishTask(copyFile(source, 'a', fs, at('whole')));
    expect(Buffer.compare(readFile(fs, at('whole')), bytes)).toBe(0);

    const abandoned = copyFile(source, 'a', fs, at('abandoned'));
    abandoned.next();
    abandoned.return();
    const cut = copyFile(source, 'a', fs, at('cut'));
    cut.next();
    source.append('a').truncate(0);
    expect(() => finishTask(cut)).toThrow(/shrank/);
    expect(fs.list(root)).toEqual(['whole']);
  });
});

test('any calls end the same way in memory as on disk', () => {
  const calls: Record<string, (fs: FileSystem, path: string, other: string) => unknown> = {
    create: (fs, path) => fs.create(path).close(),
    write: (fs, path) => {
      const file = fs.append(path);
      file.write(bytesOf('x'));
      file.close();
    },
    list: (fs, path) => fs.list(path),
    makeDirectory: (fs, path) => fs.makeDirectory(path),
    remove: (fs, path) => fs.remove(path),
    rename: (fs, path, other) => fs.rename(path, other),
    link: (fs, path, other) => fs.link(path, other),
    lock: (fs, path) => fs.lock(path).release(),
  };
  const path = fc.constantFrom('a', 'b', 'c', 'a/a', 'a/b', 'b/a');
  const step = fc.tuple(fc.constantFrom(...Object.keys(calls)), path, path);
  const property = fc.property(fc.array(step, { minLength: 25 }), (steps) => {
    const root = temporaryFolder();
    const [onDisk, inMemory] = [diskFileSystem, new MemoryFileSystem()].map((fs) => {
      makeDirectories(fs, root);
      return steps.map(([name, first, second]) => {
        const result = outcome(() => calls[name](fs, join(root, first), join(root, second)));
        // A rename can be wrong in two ways at once, and systems differ in which they report.
        return [name === 'rename' ? result === 'ok' : result, describeTree(fs, root)];
      });
    });
    expect(inMemory).toEqual(onDisk);
  });
  fc.assert(property, { seed: 1, numRuns: 150 });
});
