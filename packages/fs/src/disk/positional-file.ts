import { closeSync, fstatSync, readSync } from 'node:fs';
import { attempt, checkRange, closedError, ioError } from '../errors.js';
import type { ReadableFile } from '../file-system.js';

/** Node takes the length of one read or write as a signed 32-bit number. */
export const MAX_TRANSFER_BYTES: number = 2 ** 30;

/** A file on disk that is read with one system call for each range. */
export class PositionalFile implements ReadableFile {
  readonly path: string;
  readonly size: number;
  readonly mapping: undefined;
  readonly #followsGrowth: boolean;
  #descriptor: number | undefined;

  constructor(path: string, descriptor: number, size: number, followsGrowth: boolean) {
    this.path = path;
    this.size = size;
    this.#descriptor = descriptor;
    this.#followsGrowth = followsGrowth;
  }

  read(offset: number, length: number, spare?: Uint8Array): Uint8Array {
    const descriptor = this.#descriptor;
    if (descriptor === undefined) throw closedError(this.path);
    checkRange(this.path, offset, length);
    try {
      // The length may come from damaged data, so the file's size bounds the allocation.
      const mayHaveGrown = this.#followsGrowth && offset + length > this.size;
      const size = mayHaveGrown ? fstatSync(descriptor).size : this.size;
      const count = Math.max(0, Math.min(length, size - offset));
      const bytes =
        spare && count <= spare.length ? spare.subarray(0, count) : new Uint8Array(count);
      for (let filled = 0; filled < bytes.length; ) {
        const wanted = Math.min(bytes.length - filled, MAX_TRANSFER_BYTES);
        const got = readSync(descriptor, bytes.subarray(filled), 0, wanted, offset + filled);
        if (got === 0) return bytes.subarray(0, filled);
        filled += got;
      }
      return bytes;
    } catch (cause) {
      throw ioError('read', this.path, cause);
    }
  }

  close(): void {
    const descriptor = this.#descriptor;
    this.#descriptor = undefined;
    if (descriptor !== undefined) attempt('close', this.path, () => closeSync(descriptor));
  }
}
