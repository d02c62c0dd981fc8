import { finishTask, TsdbError } from '@sediment-tsdb/bytes';
import { type FileSystem, MemoryFileSystem, type WritableFile } from '@sediment-tsdb/fs';
import { seededRandom } from '@sediment-tsdb/harness';
import { type Compression, LogReader, LogWriter, segmentPath, writeCheckpoint } from '../index.js';

export const WAL = 'data/wal';
export const FIRST_SEGMENT: string = segmentPath(WAL, 0);

/** A record of type 2 that carries `id`, and noise that no compression shrinks. */
export function record(id: number, size = 40): Uint8Array {
  const random = seededRandom(id);
  const bytes = new Uint8Array(size);
  for (let i = 0; i < size; i++) bytes[i] = 1 + 255 * random();
  bytes.set([2, id >> 8, id & 0xff]);
  return bytes;
}

export function idOf(bytes: Uint8Array): number {
  return (bytes[1] << 8) | bytes[2];
}

export function range(count: number): number[] {
  return Array.from({ length: count }, (_, i) => i);
}

export function openWriter(fs: FileSystem, segmentBytes?: number): LogWriter {
  return new LogWriter(fs, WAL, { compression: 'none', segmentBytes });
}

/** A log with a segment for each list of records. */
export function logOf(
  segments: Uint8Array[][],
  compression: Compression = 'none',
): MemoryFileSystem {
  const fs = new MemoryFileSystem();
  for (const records of segments) {
    const writer = new LogWriter(fs, WAL, { compression });
    writer.append(records);
    writer.close();
  }
  return fs;
}

export function checkpoint(fs: FileSystem, through: number, ids: number[]): void {
  const records = ids.map((id) => record(id));
  finishTask(writeCheckpoint(fs, WAL, through, records, 'none'));
}

export function readIds(source: FileSystem | LogReader): number[] {
  const reader = source instanceof LogReader ? source : new LogReader(source, WAL);
  return Array.from(reader, ({ bytes }) => idOf(bytes));
}

export function writeFile(fs: FileSystem, path: string, bytes: Uint8Array): void {
  const file = fs.create(path);
  file.write(bytes);
  file.close();
}

export function flipped(bytes: Uint8Array, offset: number, mask = 0x40): Uint8Array {
  return bytes.with(offset, bytes[offset] ^ mask);
}

/** The `TsdbError` that `action` must throw. */
export function failureOf(action: () => unknown): TsdbError {
  try {
    action();
  } catch (error) {
    if (error instanceof TsdbError) return error;
    throw error;
  }
  throw new Error('nothing was thrown');
}

/** Runs in place of a method. `call` runs the method, with other arguments if it is given any. */
export type Interceptor = (
  method: string,
  call: (...replaced: unknown[]) => unknown,
  parameters: unknown[],
) => unknown;

/** `fs` with `interceptor` around each of its methods, and those of the files that it writes. */
export function intercept(fs: FileSystem, interceptor: Interceptor): FileSystem {
  const wrap = <Target extends object>(target: Target): Target =>
    new Proxy(target, {
      get(_, method: string) {
        const member = Reflect.get(target, method);
        if (typeof member !== 'function') return member;
        return (...parameters: unknown[]) => {
          const call = (...replaced: unknown[]) =>
            member.apply(target, replaced.length > 0 ? replaced : parameters);
          const result = interceptor(method, call, parameters);
          return method === 'create' || method === 'append' ? wrap(result as WritableFile) : result;
        };
      },
    });
  return wrap(fs);
}

/** `fs` on which calls fail when `fails` says so. A failing write first writes most of its bytes. */
export function failing(fs: FileSystem, fails: (method: string) => boolean): FileSystem {
  return intercept(fs, (method, call, [bytes]) => {
    if (!fails(method)) return call();
    if (method === 'write') call((bytes as Uint8Array).subarray(0, -3));
    const error = new TsdbError('IO', `${method} failed`);
    if (method.endsWith('InBackground')) return Promise.reject(error);
    throw error;
  });
}
