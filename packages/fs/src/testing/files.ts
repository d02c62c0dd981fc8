import { join } from 'node:path';
import { TsdbError } from '@sediment-tsdb/bytes';
import { type FileSystem, readFile, systemCode } from '../index.js';

export const bytesOf = (text: string): Uint8Array => new TextEncoder().encode(text);
export const textOf = (bytes: Uint8Array): string => new TextDecoder().decode(bytes);

/** Writes a file and syncs its contents, but not its name. */
export function writeFile(fs: FileSystem, path: string, contents: string | Uint8Array): void {
  const file = fs.create(path);
  file.write(typeof contents === 'string' ? bytesOf(contents) : contents);
  file.sync();
  file.close();
}

/** Every path under `root`, as `directory/` or `file=contents`. */
export function describeTree(fs: FileSystem, root: string): string[] {
  return fs.list(root).flatMap((name) => {
    const path = join(root, name);
    if (!fs.stat(path)?.isDirectory) return `${name}=${textOf(readFile(fs, path))}`;
    return [`${name}/`, ...describeTree(fs, path).map((line) => `${name}/${line}`)];
  });
}

/** How `call` ends: `ok`, the system's code for an `IO` error, or the code of another error. */
export function outcome(call: () => unknown): string | undefined {
  try {
    call();
    return 'ok';
  } catch (error) {
    if (!(error instanceof TsdbError)) throw error;
    return error.code === 'IO' ? systemCode(error) : error.code;
  }
}
