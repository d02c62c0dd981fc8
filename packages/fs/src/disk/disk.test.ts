import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readdirSync, readlinkSync } from 'node:fs';
import { join } from 'node:path';
import { Worker } from 'node:worker_threads';
import { hasPeer, runProgram, startPrometheus, temporaryFolder } from '@sediment-tsdb/harness';
import { beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { diskFileSystem as fs } from '../index.js';
import { bytesOf, outcome, textOf, writeFile } from '../testing/files.js';

const BUILT_ENTRY = new URL('../../dist/index.js', import.meta.url).href;

let directory: string;
let path: string;

beforeEach(() => {
  directory = temporaryFolder();
  path = join(directory, 'lock');
});

/** A module that has `fs` and `path`, for another process or thread. */
function program(body: string): string {
  return `import { diskFileSystem as fs } from '${BUILT_ENTRY}';
    const path = ${JSON.stringify(path)};
    ${body}`;
}

const nodeArguments = (body: string): string[] => ['--input-type=module', '-e', program(body)];

describe('the lock', () => {
  test('keeps out a worker thread, and ends with one', async () => {
    const source = program(`import { parentPort } from 'node:worker_threads';
      try { fs.lock(path); parentPort.postMessage('ok'); }
      catch (error) { parentPort.postMessage(error.code); }`);
    const lockInWorker = async (): Promise<string> => {
      const worker = new Worker(new URL(`data:text/javascript,${encodeURIComponent(source)}`));
      const [[result]] = await Promise.all([once(worker, 'message'), once(worker, 'exit')]);
      return result;
    };
    const lock = fs.lock(path);
    expect(await lockInWorker()).toBe('LOCKED');
    lock.release();
    expect(await lockInWorker()).toBe('ok');
    expect(outcome(() => fs.lock(path).release())).toBe('ok');
  });

  test('ends when its process is killed', async () => {
    const body = `fs.lock(path); console.log('locked'); process.stdin.resume();`;
    const child = spawn(process.execPath, nodeArguments(body));
    onTestFinished(() => void child.kill());
    await once(child.stdout, 'data');
    expect(outcome(() => fs.lock(path))).toBe('LOCKED');
    child.kill('SIGKILL');
    await once(child, 'exit');
    expect(outcome(() => fs.lock(path).release())).toBe('ok');
  });

  test('never has two holders while processes take and release it', async () => {
    const body = `import { mkdirSync, rmdirSync } from 'node:fs';
      for (let held = 0; held < 500; ) {
        let lock;
        try { lock = fs.lock(path); }
        catch (error) { if (error.code === 'LOCKED') continue; throw error; }
        mkdirSync(path + '-held');
        rmdirSync(path + '-held');
        lock.release();
        held++;
      }`;
    const exits = [0, 1, 2].map(() => once(spawn(process.execPath, nodeArguments(body)), 'exit'));
    expect((await Promise.all(exits)).map(([status]) => status)).toEqual([0, 0, 0]);
  });

  test.skipIf(!hasPeer('prometheus'))('keeps out Prometheus, and is kept out by it', async () => {
    const lock = fs.lock(path);
    await expect(startPrometheus({ directory })).rejects.toThrow(/lock DB directory/);
    lock.release();
    const server = await startPrometheus({ directory });
    onTestFinished(() => server.stop());
    expect(outcome(() => fs.lock(path))).toBe('LOCKED');
    expect(server.warnings()).toEqual([]);
  });
});

test('a file past 4 GiB is written and read by position', () => {
  const writer = fs.create(path);
  writer.truncate(2 ** 32);
  writer.write(bytesOf('end'));
  writer.writeAt(2 ** 31, bytesOf('middle'));
  writer.close();
  const file = fs.map(path);
  expect([file.size, file.mapping]).toEqual([2 ** 32 + 3, undefined]);
  expect(textOf(file.read(2 ** 31, 6)) + textOf(file.read(2 ** 32, 9))).toBe('middleend');
  file.close();
});

test('without mmap-io a file is read by position', () => {
  writeFile(fs, path, `${'-'.repeat(100_000)}end`);
  const body = `const file = fs.map(path); console.log(file.mapping, file.read(100000, 9).join());`;
  const { stdout } = runProgram(process.execPath, ['--no-addons', ...nodeArguments(body)]);
  expect(stdout).toBe('undefined 101,110,100\n');
});

describe.runIf(process.platform === 'linux')('on Linux', () => {
  test('a write that stops part way throws, and the size counts what went in', () => {
    const body = `const file = fs.create(path);
      try { file.write(new Uint8Array(5000)); } catch (error) { console.log(error.message); }
      console.log(file.size, fs.stat(path).size);`;
    const limited = ['-c', 'ulimit -f 2; exec "$0" "$@"', process.execPath];
    const { stdout } = runProgram('bash', [...limited, ...nodeArguments(body)]);
    expect(stdout).toMatch(/cannot write: .*size limit.*\(EFBIG\)\n2048 2048\n/);
  });

  test('no descriptor stays after mapping, a failure, or a close during a sync', async () => {
    const lock = fs.lock(path);
    const countDescriptors = (): number =>
      readdirSync('/proc/self/fd')
        .map((descriptor) => `/proc/self/fd/${descriptor}`)
        .filter((link) => existsSync(link) && readlinkSync(link).startsWith(directory)).length;
    const before = countDescriptors();
    const writer = fs.create(join(directory, 'a'));
    writer.write(new Uint8Array(100_000));
    const synced = writer.syncInBackground();
    writer.close();
    expect(countDescriptors()).toBe(before + 1);
    await synced;
    const file = fs.map(writer.path);
    expect(outcome(() => fs.open(directory))).toBe('EISDIR');
    expect(outcome(() => fs.lock(path))).toBe('LOCKED');
    expect(countDescriptors()).toBe(before);
    file.close();
    lock.release();
  });

  test('an idle process unmaps a closed file, and not while a view of it lives', () => {
    writeFile(fs, path, new Uint8Array(100_000).fill(7));
    // Without its memory reducer V8 never collects of its own accord in an idle process.
    const flags = ['--no-memory-reducer', '--expose-gc'];
    const body = `import { readFileSync } from 'node:fs';
      import { setTimeout as sleep } from 'node:timers/promises';
      const isMapped = () => readFileSync('/proc/self/maps', 'utf8').includes(path);
      globalThis.file = fs.map(path);
      globalThis.view = file.read(99999, 1);
      file.close();
      fs.remove(path);
      gc(); gc();
      console.log(isMapped(), view[0]);
      view = undefined;
      for (let waited = 0; isMapped() && waited < 60; waited++) await sleep(1000);
      console.log(isMapped());`;
    const { stdout, stderr } = runProgram(process.execPath, [...flags, ...nodeArguments(body)]);
    expect(stdout + stderr).toBe('true 7\nfalse\n');
  });
});
