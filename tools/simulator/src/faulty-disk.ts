import { TsdbError } from '@sediment-tsdb/bytes';
import type {
  FileInfo,
  FileLock,
  FileSystem,
  MemoryFileSystem,
  ReadableFile,
  WritableFile,
} from '@sediment-tsdb/fs';

const READS = ['open', 'map', 'read', 'stat', 'list'] as const;

export type CallName =
  | (typeof READS)[number]
  | ('create' | 'append' | 'makeDirectory' | 'rename' | 'link' | 'remove' | 'lock')
  | ('write' | 'truncate' | 'sync' | 'syncDirectory');

export interface Call {
  readonly name: CallName;
  readonly path: string;
}

export interface Failure {
  readonly code: 'ENOSPC' | 'EIO' | 'EBUSY' | 'EXDEV';
  /** The share of a write that lands first. Default: none of it. */
  readonly share?: number;
}

export function isRead({ name }: Call): boolean {
  return (READS as readonly string[]).includes(name);
}

/** A file system in memory whose every call can be watched, and made to fail. */
export class FaultyDisk implements FileSystem {
  readonly memory: MemoryFileSystem;
  /** The files and locks that have not been closed. */
  readonly handles: Set<{ readonly path: string }> = new Set();
  /** Sees each call before it takes effect, and may make it fail. */
  intercept: (call: Call) => Failure | undefined = () => undefined;
  /** Asked from within each sync. If true, the sync returns and has done nothing. */
  skipsSync: () => boolean = () => false;

  constructor(memory: MemoryFileSystem) {
    this.memory = memory;
  }

  create(path: string): WritableFile {
    return this.writer(this.enter('create', path).create(path));
  }

  append(path: string): WritableFile {
    return this.writer(this.enter('append', path).append(path));
  }

  open(path: string): ReadableFile {
    return this.reader(this.enter('open', path).open(path));
  }

  map(path: string): ReadableFile {
    return this.reader(this.enter('map', path).map(path));
  }

  stat(path: string): FileInfo | undefined {
    return this.enter('stat', path).stat(path);
  }

  list(directory: string): string[] {
    return this.enter('list', directory).list(directory);
  }

  makeDirectory(path: string): void {
    this.enter('makeDirectory', path).makeDirectory(path);
  }

  syncDirectory(path: string): void {
    this.enter('syncDirectory', path);
    if (!this.skipsSync()) this.memory.syncDirectory(path);
  }

  rename(from: string, to: string): void {
    this.enter('rename', from).rename(from, to);
  }

  link(from: string, to: string): void {
    this.enter('link', from).link(from, to);
  }

  /** A tree goes one name at a time, so that a kill or a failure can fall between any two. */
  remove(path: string): void {
    if (this.memory.stat(path)?.isDirectory) {
      for (const name of this.memory.list(path)) this.remove(`${path}/${name}`);
    }
    this.enter('remove', path).remove(path);
  }

  async removeInBackground(path: string): Promise<void> {
    await pause();
    this.remove(path);
    await pause();
  }

  lock(path: string): FileLock {
    const lock = this.enter('lock', path).lock(path);
    const handle = { path };
    this.handles.add(handle);
    return {
      release: () => {
        this.handles.delete(handle);
        lock.release();
      },
    };
  }

  private enter(
    name: CallName,
    path: string,
    onFailure?: (failure: Failure) => void,
  ): MemoryFileSystem {
    const failure = this.intercept({ name, path });
    if (failure === undefined) return this.memory;
    onFailure?.(failure);
    const cause = Object.assign(new Error(failure.code), { code: failure.code });
    throw new TsdbError('IO', `cannot ${name} (${failure.code})`, { file: path, cause });
  }

  private reader(file: ReadableFile): ReadableFile {
    this.handles.add(file);
    return {
      path: file.path,
      size: file.size,
      mapping: file.mapping,
      read: (offset, length) => {
        if (file.mapping === undefined) this.enter('read', file.path);
        return file.read(offset, length);
      },
      close: () => {
        this.handles.delete(file);
        file.close();
      },
    };
  }

  private writer(file: WritableFile): WritableFile {
    const { path } = file;
    const enterSync = (): unknown => this.enter('sync', path, () => this.memory.loseUnsynced(path));
    const write = (bytes: Uint8Array, put: (bytes: Uint8Array) => void): void => {
      this.enter('write', path, ({ share = 0 }) => put(bytes.subarray(0, share * bytes.length)));
      put(bytes);
    };
    this.handles.add(file);
    return {
      path,
      get size() {
        return file.size;
      },
      write: (bytes) => write(bytes, (part) => file.write(part)),
      writeAt: (offset, bytes) => write(bytes, (part) => file.writeAt(offset, part)),
      truncate: (size) => {
        this.enter('truncate', path);
        file.truncate(size);
      },
      sync: () => {
        enterSync();
        if (!this.skipsSync()) file.sync();
      },
      syncInBackground: async () => {
        const isSkipped = this.skipsSync();
        const complete = this.memory.beginSync(path);
        await pause();
        enterSync();
        if (!isSkipped) complete();
      },
      close: () => {
        this.handles.delete(file);
        file.close();
      },
    };
  }
}

function pause(): Promise<void> {
  return new Promise((resume) => setImmediate(resume));
}
