import { addAbortSignal } from 'node:stream';
import type { ImportInput } from '@sediment-tsdb/formats';

/** The path, or standard input for `-`. Waiting for that ends when the signal aborts. */
export function inputOf(file: string, signal: AbortSignal): ImportInput {
  if (file !== '-') return file;
  // The reader gets a failure from its iterator, unless it has not begun.
  return addAbortSignal(signal, process.stdin).on('error', () => undefined);
}
