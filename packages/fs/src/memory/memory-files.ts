import { attempt, checkRange, closedError } from '../errors.js';
import type { ReadableFile, WritableFile } from '../file-system.js';
import type { FileNode } from './file-node.js';

/** A file in memory that is open for reading. Like the disk, it hands out copies. */
export class MemoryReader implements ReadableFile {
  readonly path: string;
  readonly size: number;
  readonly mapping: undefined;
  #node: FileNode | undefined;

  constructor(path: string, node: FileNode) {
    this.path = path;
    this.size = node.size;
    this.#node = node;
  }

  read(offset: number, length: number, spare?: Uint8Array): Uint8Array {
    if (this.#node === undefined) throw closedError(this.path);
    checkRange(this.path, offset, length);
    const bytes = this.#node.view().subarray(offset, offset + length);
    if (spare === undefined || spare.length < bytes.length) return bytes.slice();
    spare.set(bytes);
    return spare.subarray(0, bytes.length);
  }

  close(): void {
    this.#node = undefined;
  }
}

/** A file in memory that is open for writing. */
export class MemoryWriter implements WritableFile {
  readonly path: string;
  size: number;
  readonly #alwaysSynced: boolean;
  #node: FileNode | undefined;

  constructor(path: string, node: FileNode, alwaysSynced: boolean) {
    this.path = path;
    this.size = node.size;
    this.#node = node;
    this.#alwaysSynced = alwaysSynced;
  }

  write(bytes: Uint8Array): void {
    this.#change('write', (node) => node.append(bytes));
  }

  writeAt(offset: number, bytes: Uint8Array): void {
    this.#change('write', (node) => {
      checkRange(this.path, offset, bytes.length, node.size);
      node.overwrite(offset, bytes);
    });
  }

  truncate(size: number): void {
    this.#change('truncate', (node) => {
      checkRange(this.path, 0, size);
      node.truncate(size);
    });
  }

  sync(): void {
    this.#openNode().sync();
  }

  async syncInBackground(): Promise<void> {
    const node = this.#openNode();
    const point = node.syncPoint();
    await undefined;
    node.sync(point);
  }

  close(): void {
    const node = this.#node;
    this.#node = undefined;
    attempt('close', this.path, () => node?.shrinkToFit());
  }

  #change(action: string, change: (node: FileNode) => void): void {
    const node = this.#openNode();
    attempt(action, this.path, () => change(node));
    this.size = node.size;
    if (this.#alwaysSynced) node.sync();
  }

  #openNode(): FileNode {
    if (this.#node === undefined) throw closedError(this.path);
    return this.#node;
  }
}
