import { checkRange, closedError } from './errors.js';
import type { ReadableFile } from './file-system.js';

/** A file whose bytes are all addressable, because they are mapped or in memory. */
export class ResidentFile implements ReadableFile {
  readonly path: string;
  readonly size: number;
  mapping: Uint8Array | undefined;
  readonly #onClose: ((mapping: Uint8Array) => void) | undefined;

  constructor(path: string, bytes: Uint8Array, onClose?: (mapping: Uint8Array) => void) {
    this.path = path;
    this.size = bytes.length;
    this.mapping = bytes;
    this.#onClose = onClose;
  }

  read(offset: number, length: number): Uint8Array {
    if (this.mapping === undefined) throw closedError(this.path);
    checkRange(this.path, offset, length);
    return this.mapping.subarray(offset, offset + length);
  }

  close(): void {
    if (this.mapping !== undefined) this.#onClose?.(this.mapping);
    this.mapping = undefined;
  }
}
