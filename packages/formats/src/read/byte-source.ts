import { access, constants, open, stat } from 'node:fs/promises';
import { pipeline, Readable } from 'node:stream';
import { type TaskOptions, TsdbError, throwIfAborted } from '@sediment-tsdb/bytes';
import type { ImportInput } from './import-options.js';

/** Each chunk is borrowed until the next is asked for. */
export type Chunks = AsyncGenerator<Buffer, void, void>;

const READ_BYTES = 1 << 20;

/** Files that people take for text, by their first bytes in Latin-1. */
const OTHER_FORMATS: readonly (readonly [string, string])[] = [
  ['PK\x03\x04', 'a zip archive or an Excel workbook. Unpack it, or save the sheet as CSV'],
  ['\xd0\xcf\x11\xe0', 'an Excel workbook. Save the sheet as CSV'],
  ['PAR1', 'a Parquet file. Convert it to CSV or JSON Lines'],
  ['\x28\xb5\x2f\xfd', 'compressed with zstd. Pipe it through `zstd -dc`'],
  ['\xfd7zXZ', 'compressed with xz. Pipe it through `xz -dc`'],
  ['BZh91AY', 'compressed with bzip2. Pipe it through `bzip2 -dc`'],
];

/** The bytes of an input, unzipped if need be. Progress counts the bytes as they are stored. */
export async function* readBytes(input: ImportInput, options: TaskOptions): Chunks {
  const file = typeof input === 'string' ? input : undefined;
  try {
    const stored =
      typeof input === 'string' ? readFile(input, options) : readStream(input, options);
    const [head, chunks] = await peek(stored, 8);
    const magic = head.toString('latin1', 0, 8);
    const other = OTHER_FORMATS.find(([start]) => magic.startsWith(start));
    if (other !== undefined) {
      await stored.return();
      throw new TsdbError('UNSUPPORTED_FORMAT', `the input is ${other[1]}.`, { file });
    }
    yield* magic.startsWith('\x1f\x8b') ? gunzip(chunks) : chunks;
  } catch (cause) {
    if (cause instanceof TsdbError || !(cause instanceof Error)) throw cause;
    if ('code' in cause && String(cause.code).startsWith('Z_')) {
      const reason = `the gzip data is damaged or cut short (${cause.message})`;
      throw new TsdbError('CORRUPTION', reason, { file, cause });
    }
    throw unreadable(file, cause);
  }
}

/** It does not open the file, which would use up a named pipe. */
export async function checkReadable(file: string): Promise<void> {
  try {
    await access(file, constants.R_OK);
    if ((await stat(file)).isDirectory()) throw new Error('it is a folder');
  } catch (cause) {
    throw unreadable(file, cause as Error);
  }
}

function unreadable(file: string | undefined, cause: Error): TsdbError {
  return new TsdbError('IO', `cannot read the input: ${cause.message}`, { file, cause });
}

/** At least the first `count` bytes, if there are so many, and the stream with them put back. */
export async function peek(chunks: Chunks, count: number): Promise<[Buffer, Chunks]> {
  const taken: Buffer[] = [];
  for (let length = 0; length < count; ) {
    const step = await chunks.next();
    if (step.done) break;
    taken.push(Buffer.from(step.value));
    length += step.value.length;
  }
  const head = taken.length === 1 ? taken[0] : Buffer.concat(taken);
  async function* whole(): Chunks {
    try {
      yield head;
      yield* chunks;
    } finally {
      await chunks.return();
    }
  }
  return [head, whole()];
}

async function* readFile(path: string, { signal, onProgress }: TaskOptions): Chunks {
  const handle = await open(path);
  try {
    const total = (await handle.stat()).size;
    // One buffer fills while the other is parsed. Fresh memory would cost more than the parsing.
    const buffers = [Buffer.allocUnsafe(READ_BYTES), Buffer.allocUnsafe(READ_BYTES)];
    let reading = handle.read(buffers[0]);
    for (let done = 0, turn = 1; ; turn ^= 1) {
      const { buffer, bytesRead } = await reading;
      throwIfAborted(signal);
      if (bytesRead === 0) return;
      reading = handle.read(buffers[turn]);
      // The next turn meets any failure, unless the reader stops first.
      reading.catch(() => {});
      yield buffer.subarray(0, bytesRead);
      done += bytesRead;
      onProgress?.({ stage: 'read', done, total });
    }
  } finally {
    await handle.close();
  }
}

async function* readStream(
  input: AsyncIterable<Uint8Array | string>,
  { signal, onProgress }: TaskOptions,
): Chunks {
  const source = input[Symbol.asyncIterator]();
  let wake = (): void => {};
  const onAbort = (): void => wake();
  signal?.addEventListener('abort', onAbort);
  try {
    for (let done = 0; ; ) {
      throwIfAborted(signal);
      // A stream that has gone quiet must not outlast a cancellation.
      const step = await new Promise<IteratorResult<Uint8Array | string> | undefined>(
        (resolve, reject) => {
          wake = () => resolve(undefined);
          source.next().then(resolve, reject);
        },
      );
      if (step === undefined) continue;
      if (step.done) return;
      const { value } = step;
      const chunk =
        typeof value === 'string'
          ? Buffer.from(value)
          : Buffer.from(value.buffer, value.byteOffset, value.byteLength);
      for (let at = 0; at < chunk.length; at += READ_BYTES) {
        yield chunk.subarray(at, at + READ_BYTES);
      }
      done += chunk.length;
      onProgress?.({ stage: 'read', done, total: 0 });
    }
  } finally {
    signal?.removeEventListener('abort', onAbort);
    // Not awaited: it queues behind a read that may never finish.
    source.return?.().catch(() => {});
  }
}

async function* copies(chunks: Chunks): Chunks {
  for await (const chunk of chunks) yield Buffer.from(chunk);
}

async function* gunzip(chunks: Chunks): Chunks {
  const { createGunzip } = await import('node:zlib');
  const source = Readable.from(copies(chunks), { highWaterMark: 1 });
  // A failure of either stream destroys the last one, and so ends the iteration with it.
  yield* pipeline(source, createGunzip({ chunkSize: READ_BYTES }), () => {});
}
