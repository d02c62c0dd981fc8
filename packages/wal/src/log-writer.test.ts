import { MemoryFileSystem } from '@sediment-tsdb/fs';
import { seededRandom } from '@sediment-tsdb/harness';
import { describe, expect, test } from 'vitest';
import { LogReader, LogWriter, listLog } from './index.js';
import {
  checkpoint,
  failing,
  failureOf,
  intercept,
  openWriter,
  range,
  readIds,
  record,
  WAL,
} from './testing/logs.js';

function setUp() {
  const fs = new MemoryFileSystem();
  const broken = new Set<string>();
  return { fs, broken, writer: openWriter(failing(fs, (method) => broken.has(method))) };
}

function expectDurable(fs: MemoryFileSystem, ids: number[]): void {
  for (const seed of range(20)) expect(readIds(fs.crash(seededRandom(seed)))).toEqual(ids);
}

describe('segments', () => {
  test('an append is one write, into one segment', () => {
    const fs = new MemoryFileSystem();
    const methods: string[] = [];
    const watched = intercept(fs, (method, call) => methods.push(method) && call());
    const writer = openWriter(watched, 100_000);
    for (const id of [0, 2, 4]) writer.append([record(id, 40_000), record(id + 1)]);
    expect(methods.filter((method) => method === 'write')).toHaveLength(3);
    expect(writer.position).toEqual({ segment: 1, offset: 40_061 });
    expect(readIds(fs)).toEqual(range(6));
  });

  test('a writer reuses an empty segment, and starts after a checkpoint', () => {
    const fs = new MemoryFileSystem();
    for (const _ of range(3)) openWriter(fs).close();
    expect(listLog(fs, WAL).segments).toEqual([0]);
    checkpoint(fs, 0, []);
    expect(openWriter(fs).rotate()).toBe(1);
  });

  test('bad calls are refused', () => {
    const { fs, writer } = setUp();
    const compression = 'gzip' as 'none';
    expect(failureOf(() => new LogWriter(fs, WAL, { compression })).message).toContain('gzip');
    expect(failureOf(() => writer.append([new Uint8Array(0)])).code).toBe('INVALID_ARGUMENT');
    writer.close();
    writer.close();
    expect(failureOf(() => writer.append([record(0)])).code).toBe('CLOSED');
  });
});

describe('syncing', () => {
  test('a sync starts at once, waits for those before it, and is skipped when clean', async () => {
    const releases: (() => void)[] = [];
    const writer = openWriter(
      intercept(new MemoryFileSystem(), (method, call) =>
        method === 'syncInBackground' ? new Promise<void>((done) => releases.push(done)) : call(),
      ),
    );
    await writer.sync();
    const resolved: number[] = [];
    const syncs = range(3).map((id) => {
      if (id !== 1) writer.append([record(id)]);
      return writer.sync().then(() => resolved.push(id));
    });
    expect(releases).toHaveLength(2);
    releases[1]();
    await new Promise(setImmediate);
    expect(resolved).toEqual([]);
    releases[0]();
    await Promise.all(syncs);
    await writer.sync();
    expect(releases).toHaveLength(2);
  });

  test('write-back goes on in a loop that never yields', () => {
    let syncs = 0;
    const writer = openWriter(
      intercept(new MemoryFileSystem(), (method, call) => {
        if (method === 'syncInBackground') syncs++;
        return method === 'write' ? undefined : call();
      }),
    );
    const large = record(0, 2 ** 20);
    for (const _ of range(40)) writer.append([large]);
    expect(syncs).toBe(5);
  });

  test('a power cut at any call keeps what was synced, and a prefix of the rest', async () => {
    let cuts = 0;
    for (const seed of range(12)) {
      const random = seededRandom(seed);
      let fs = new MemoryFileSystem();
      let durable = 0;
      const open = () =>
        openWriter(
          intercept(fs, (_, call) => {
            const ids = readIds(fs.crash(random));
            expect(ids).toEqual(range(Math.max(durable, ids.length)));
            cuts++;
            return call();
          }),
          70_000,
        );
      let writer = open();
      for (const id of range(60)) {
        const choice = random();
        writer.append([record(id, 3 + Math.floor(40_000 * random() ** 6))], { sync: choice < 0.1 });
        if (choice >= 0.1 && choice < 0.2) await writer.sync();
        if (choice < 0.2) durable = id + 1;
        if (choice > 0.9) {
          fs = fs.clone();
          writer = open();
        }
      }
      writer.close();
      expectDurable(fs, range(60));
    }
    expect(cuts).toBeGreaterThan(1000);
  });
});

describe('failures', () => {
  test('a disk that fills within a record loses only the appends that threw', () => {
    const { fs, broken, writer } = setUp();
    writer.append([record(0)]);
    broken.add('write');
    expect(failureOf(() => writer.append([record(1), record(2, 70_000)])).code).toBe('IO');
    expectDurable(fs, [0]);
    broken.clear();
    writer.append([record(3, 40_000)]);
    writer.close();
    expectDurable(fs, [0, 3]);
  });

  test('nothing is written until a failed append has been taken back', () => {
    const { fs, broken, writer } = setUp();
    broken.add('write').add('truncate');
    expect(failureOf(() => writer.append([record(0), record(1)])).message).toBe('write failed');
    broken.delete('write');
    expect(failureOf(() => writer.append([record(2)])).message).toBe('truncate failed');
    expect(failureOf(() => writer.rotate()).message).toBe('truncate failed');
    broken.clear();
    writer.append([record(3)], { sync: true });
    expectDurable(fs, [3]);
  });

  test('an append whose sync fails is taken back, and the failure lasts until a restart', async () => {
    const { fs, broken, writer } = setUp();
    writer.append([record(0)]);
    broken.add('sync');
    const failure = failureOf(() => writer.append([record(1)], { sync: true }));
    broken.clear();
    expect(readIds(fs)).toEqual([0]);
    expect(failureOf(() => writer.append([record(2)]))).toBe(failure);
    await expect(writer.sync()).rejects.toBe(failure);
    expect(writer.restart()).toBe(0);
    writer.append([record(3)], { sync: true });
    expectDurable(fs, [0, 3]);
  });

  test('a failed write-back reaches the next call', async () => {
    const { broken, writer } = setUp();
    broken.add('syncInBackground');
    writer.append([new Uint8Array(9 * 2 ** 20)]);
    await new Promise(setImmediate);
    expect(writer.syncFailure?.code).toBe('IO');
    expect(failureOf(() => writer.close())).toBe(writer.syncFailure);
  });

  test('a sync that fails after a restart rejects, and leaves the new segment alone', async () => {
    const { broken, writer } = setUp();
    broken.add('syncInBackground');
    writer.append([record(0)]);
    const sync = writer.sync();
    writer.restart();
    await expect(sync).rejects.toMatchObject({ code: 'IO' });
    expect(writer.syncFailure).toBeUndefined();
  });

  test('whichever calls fail, the log holds exactly the appends that returned', () => {
    for (const first of range(30)) {
      for (const count of [1, 2, 3]) {
        const fs = new MemoryFileSystem();
        let calls = -Infinity;
        const fails = () => ++calls > first && calls <= first + count;
        const writer = openWriter(failing(fs, fails), 100);
        calls = 0;
        const returned = range(14).filter((id) => {
          try {
            if (writer.syncFailure !== undefined) writer.restart();
            writer.append([record(id)], { sync: id % 3 === 0 });
            return true;
          } catch (error) {
            expect(error).toMatchObject({ code: 'IO' });
            return false;
          }
        });
        writer.close();
        expect(returned.length).toBeLessThan(14);
        // A second failure can keep `restart` from making the abandoned segment durable.
        const reader = new LogReader(count === 1 ? fs.crash(seededRandom(first)) : fs, WAL);
        expect(readIds(reader)).toEqual(returned);
        expect(reader.tornTail).toBeUndefined();
      }
    }
  });
});
