import { readFileSync } from 'node:fs';
import { addAbortSignal } from 'node:stream';
import { TsdbError } from '@sediment-tsdb/bytes';
import type { ImportInput } from '@sediment-tsdb/formats';

/** The path, or standard input for `-`. Waiting for that ends when the signal aborts. */
export function inputOf(file: string, signal: AbortSignal): ImportInput {
  if (file !== '-') return file;
  // The reader gets a failure from its iterator, unless it has not begun.
  return addAbortSignal(signal, process.stdin).on('error', () => undefined);
}

/** All of a small file or pipe, in UTF-8 or in the UTF-16 that a Windows shell writes. */
export function readText(file: string): string {
  try {
    const bytes = readFileSync(file);
    return new TextDecoder(bytes[0] === 0xff && bytes[1] === 0xfe ? 'utf-16le' : 'utf-8').decode(
      bytes,
    );
  } catch (cause) {
    throw new TsdbError('IO', `cannot read it: ${(cause as Error).message}`, { file, cause });
  }
}
