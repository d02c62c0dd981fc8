import {
  close,
  closeSync,
  fdatasync,
  fdatasyncSync,
  ftruncateSync,
  openSync,
  writeSync,
} from 'node:fs';
import { attempt, checkRange, closedError, ioError, systemError } from '../errors.js';
import type { WritableFile } from '../file-system.js';
import { MAX_TRANSFER_BYTES } from './positional-file.js';

/** A file on disk that is open for writing. */
export class DiskWriter implements WritableFile {
  readonly path: string;
  size: number;
  readonly #descriptor: number;
  #isClosed = false;
  #syncsInFlight = 0;
  #isWritingBack = false;

  constructor(path: string, descriptor: number, size: number) {
    this.path = path;
    this.size = size;
    this.#descriptor = descriptor;
  }

  write(bytes: Uint8Array): void {
    this.#checkOpen();
    this.#writeAll(this.size, bytes);
  }

  writeAt(offset: number, bytes: Uint8Array): void {
    this.#checkOpen();
    checkRange(this.path, offset, bytes.length, this.size);
    this.#writeAll(offset, bytes);
  }

  truncate(size: number): void {
    this.#checkOpen();
    checkRange(this.path, 0, size);
    attempt('truncate', this.path, () => ftruncateSync(this.#descriptor, size));
    this.size = size;
  }

  sync(): void {
    this.#checkOpen();
    attempt('sync', this.path, () => fdatasyncSync(this.#descriptor));
  }

  async syncInBackground(): Promise<void> {
    this.#checkOpen();
    this.#syncsInFlight++;
    const failure = await new Promise((resolve) => fdatasync(this.#descriptor, resolve));
    this.#syncsInFlight--;
    this.#closeWhenIdle();
    if (failure) throw ioError('sync', this.path, failure);
  }

  /**
   * Syncs through a second descriptor and ignores the outcome. That is safe only on Linux, which
   * reports a lost write to each open file, and so to this one's next `sync` too.
   */
  writeBack(): void {
    if (this.#isWritingBack || process.platform !== 'linux') return;
    let second: number;
    try {
      second = openSync(this.path, 'r');
    } catch {
      return;
    }
    this.#isWritingBack = true;
    fdatasync(second, () =>
      close(second, () => {
        this.#isWritingBack = false;
      }),
    );
  }

  close(): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    this.#closeWhenIdle();
  }

  /** Closing under a queued sync would let the number be reused, and the wrong file be synced. */
  #closeWhenIdle(): void {
    if (!this.#isClosed || this.#syncsInFlight > 0) return;
    attempt('close', this.path, () => closeSync(this.#descriptor));
  }

  #writeAll(offset: number, bytes: Uint8Array): void {
    try {
      // A disk that fills takes part of a write, and reports the failure only on the next.
      for (let done = 0; done < bytes.length; ) {
        const rest = done === 0 ? bytes : bytes.subarray(done);
        const wanted = Math.min(rest.length, MAX_TRANSFER_BYTES);
        const count = writeSync(this.#descriptor, rest, 0, wanted, offset + done);
        if (count === 0) throw systemError('EIO');
        done += count;
        this.size = Math.max(this.size, offset + done);
      }
    } catch (cause) {
      throw ioError('write', this.path, cause);
    }
  }

  #checkOpen(): void {
    if (this.#isClosed) throw closedError(this.path);
  }
}
