import { normalize, sep } from 'node:path';
import { attempt, lockedError, systemError } from '../errors.js';
import type { FileInfo, FileLock, FileSystem, ReadableFile, WritableFile } from '../file-system.js';
import { ResidentFile } from '../resident-file.js';
import { type Assignment, DirectoryNode, type TreeNode } from './directory-node.js';
import { FileNode } from './file-node.js';
import { MemoryReader, MemoryWriter } from './memory-files.js';

export interface MemoryOptions {
  /**
   * Counts every change as synced at once, so that a removed file is freed at once. Default
   * `false`: it is kept until its directory is synced, since a crash could bring it back.
   */
  readonly alwaysSynced?: boolean;
}

/** Where a path leads: a name in a directory, and what is there now. */
interface Place {
  readonly parent: DirectoryNode;
  readonly name: string;
  readonly node: TreeNode | undefined;
}

/**
 * A file system in memory that knows what was synced. It starts as an empty root, from which
 * relative paths start too. Background calls take effect in a microtask, so runs are repeatable.
 */
export class MemoryFileSystem implements FileSystem {
  #root = new DirectoryNode();
  readonly #locked = new Set<FileNode>();
  readonly #alwaysSynced: boolean;

  constructor({ alwaysSynced = false }: MemoryOptions = {}) {
    this.#alwaysSynced = alwaysSynced;
  }

  /**
   * What a power cut now would leave: all that was synced, and a part of the rest that `random`
   * chooses with numbers in [0, 1). This file system goes on unchanged.
   */
  crash(random: () => number): MemoryFileSystem {
    return this.#withRoot(this.#root.crash(random));
  }

  /** What a killed process would leave: every write, no lock, and the unsynced still unsynced. */
  clone(): MemoryFileSystem {
    return this.#withRoot(this.#root.clone());
  }

  /**
   * Does what Linux does when an fsync fails: the file's unsynced appends can still be read, but a
   * power cut leaves zeros in their place, however often it is synced, until they are written again.
   */
  loseUnsynced(path: string): void {
    const node = this.#find(path);
    if (node instanceof FileNode) node.loseUnsynced();
  }

  /** Whether any file has bytes in that state. */
  get hasLostWrites(): boolean {
    return this.#root.hasLostWrites;
  }

  /** Starts a sync of what the file holds now. It takes effect when the result is called. */
  beginSync(path: string): () => void {
    const node = this.#file(path);
    const point = node.syncPoint();
    return () => node.sync(point);
  }

  create(path: string): WritableFile {
    return attempt('create', path, () => {
      const { parent, name, node } = this.#place(path);
      if (node instanceof DirectoryNode) throw systemError('EISDIR');
      if (node !== undefined) this.#assign([parent, name, undefined]);
      const file = new FileNode();
      this.#assign([parent, name, file]);
      return new MemoryWriter(path, file, this.#alwaysSynced);
    });
  }

  append(path: string): WritableFile {
    return new MemoryWriter(path, this.#file(path), this.#alwaysSynced);
  }

  open(path: string): ReadableFile {
    return new MemoryReader(path, this.#file(path));
  }

  map(path: string): ReadableFile {
    return new ResidentFile(path, this.#file(path).view());
  }

  stat(path: string): FileInfo | undefined {
    const node = this.#find(path);
    if (node === undefined) return undefined;
    return node instanceof FileNode
      ? { isDirectory: false, size: node.size }
      : { isDirectory: true, size: 0 };
  }

  list(directory: string): string[] {
    return attempt('list', directory, () =>
      [...this.#directory(split(directory)).entries.keys()].sort(),
    );
  }

  makeDirectory(path: string): void {
    attempt('create the directory', path, () => {
      const { parent, name, node } = this.#place(path);
      if (node instanceof FileNode) throw systemError('EEXIST');
      if (node === undefined) this.#assign([parent, name, new DirectoryNode()]);
    });
  }

  syncDirectory(path: string): void {
    attempt('sync the directory', path, () => this.#directory(split(path)).sync());
  }

  rename(from: string, to: string): void {
    attempt(`rename to ${to}`, from, () => {
      const source = this.#place(from);
      const target = this.#place(to);
      if (source.node === undefined) throw systemError('ENOENT');
      if (source.node === target.node) return;
      const targetNames = split(to);
      if (split(from).every((name, depth) => name === targetNames[depth])) {
        throw systemError('EINVAL');
      }
      checkReplaceable(source.node, target.node);
      this.#assign(
        [source.parent, source.name, undefined],
        [target.parent, target.name, source.node],
      );
    });
  }

  link(from: string, to: string): void {
    attempt(`link as ${to}`, from, () => {
      const source = this.#place(from).node;
      if (source === undefined) throw systemError('ENOENT');
      const { parent, name, node } = this.#place(to);
      if (node !== undefined) throw systemError('EEXIST');
      if (source instanceof DirectoryNode) throw systemError('EPERM');
      this.#assign([parent, name, source]);
    });
  }

  remove(path: string): void {
    if (this.#find(path) === undefined) return;
    this.#removeTree(this.#place(path));
  }

  async removeInBackground(path: string): Promise<void> {
    await undefined;
    this.remove(path);
  }

  lock(path: string): FileLock {
    if (this.#find(path) === undefined) this.create(path).close();
    const file = this.#file(path);
    if (this.#locked.has(file)) throw lockedError(path);
    this.#locked.add(file);
    let isHeld = true;
    return {
      release: () => {
        if (!isHeld) return;
        isHeld = false;
        this.#locked.delete(file);
        if (this.#find(path) === file) this.remove(path);
      },
    };
  }

  /** Removes one name at a time, as the disk does, so that a crash can leave any part. */
  #removeTree({ parent, name, node }: Place): void {
    if (node instanceof DirectoryNode) {
      for (const [childName, child] of node.entries) {
        this.#removeTree({ parent: node, name: childName, node: child });
      }
    }
    this.#assign([parent, name, undefined]);
  }

  #assign(...assignments: Assignment[]): void {
    DirectoryNode.assign(assignments);
    if (this.#alwaysSynced) for (const [directory] of assignments) directory.sync();
  }

  #find(path: string): TreeNode | undefined {
    let node: TreeNode | undefined = this.#root;
    for (const name of split(path)) {
      node = node instanceof DirectoryNode ? node.entries.get(name) : undefined;
    }
    return node;
  }

  #place(path: string): Place {
    const names = split(path);
    const name = names.pop();
    if (name === undefined) return { parent: this.#root, name: '', node: this.#root };
    const parent = this.#directory(names);
    return { parent, name, node: parent.entries.get(name) };
  }

  #directory(names: readonly string[]): DirectoryNode {
    let directory = this.#root;
    for (const name of names) {
      const node = directory.entries.get(name);
      if (!(node instanceof DirectoryNode)) throw systemError(node ? 'ENOTDIR' : 'ENOENT');
      directory = node;
    }
    return directory;
  }

  #file(path: string): FileNode {
    return attempt('open', path, () => {
      const { node } = this.#place(path);
      if (!(node instanceof FileNode)) throw systemError(node ? 'EISDIR' : 'ENOENT');
      return node;
    });
  }

  #withRoot(root: DirectoryNode): MemoryFileSystem {
    const copy = new MemoryFileSystem({ alwaysSynced: this.#alwaysSynced });
    copy.#root = root;
    return copy;
  }
}

function split(path: string): string[] {
  return normalize(path)
    .split(sep)
    .filter((name) => name !== '' && name !== '.' && name !== '..');
}

function checkReplaceable(source: TreeNode, target: TreeNode | undefined): void {
  if (target instanceof DirectoryNode) {
    if (source instanceof FileNode) throw systemError('EISDIR');
    if (target.entries.size > 0) throw systemError('ENOTEMPTY');
  } else if (target !== undefined && source instanceof DirectoryNode) {
    throw systemError('ENOTDIR');
  }
}
