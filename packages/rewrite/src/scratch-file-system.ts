import { mkdtempSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { finishTask, hasCode, TsdbError } from '@sediment-tsdb/bytes';
import {
  copyFile,
  diskFileSystem as disk,
  type FileInfo,
  type FileLock,
  type FileSystem,
  type ReadableFile,
  type WritableFile,
} from '@sediment-tsdb/fs';

interface File {
  /** Where its bytes are on the disk. */
  readonly source: string;
  readonly isScratch: boolean;
}

interface Folder {
  /** The real directory that shows through, if any. */
  readonly source: string | undefined;
  /** The names that were looked up or changed. A removed one maps to `undefined`. */
  readonly entries: Map<string, Entry | undefined>;
}

type Entry = File | Folder;

/**
 * The disk as it would be after some changes. Reads see the real files, and whatever is written
 * goes to a temporary folder, so a dry run is the real code and has its real effect.
 */
export class ScratchFileSystem implements FileSystem {
  private readonly scratch = makeScratchFolder();
  private readonly roots = new Map<string, Folder>();
  private scratchFiles = 0;

  /** Removes all that was written. */
  discard(): void {
    disk.remove(this.scratch);
  }

  create(path: string): WritableFile {
    const source = this.newScratchPath();
    this.remove(path);
    this.put(path, { source, isScratch: true });
    return renamed(disk.create(source), path);
  }

  append(path: string): WritableFile {
    let file = this.file(path);
    if (!file.isScratch) {
      const source = this.newScratchPath();
      finishTask(copyFile(disk, file.source, disk, source));
      file = { source, isScratch: true };
      this.put(path, file);
    }
    return renamed(disk.append(file.source), path);
  }

  open(path: string): ReadableFile {
    return disk.open(this.file(path).source);
  }

  map(path: string): ReadableFile {
    return disk.map(this.file(path).source);
  }

  stat(path: string): FileInfo | undefined {
    const entry = this.find(path);
    if (entry === undefined) return undefined;
    return 'entries' in entry ? { isDirectory: true, size: 0 } : disk.stat(entry.source);
  }

  list(directory: string): string[] {
    const { source, entries } = this.folder(directory);
    const names = new Set([...(source === undefined ? [] : disk.list(source)), ...entries.keys()]);
    return [...names].filter((name) => !entries.has(name) || entries.get(name)).sort();
  }

  makeDirectory(path: string): void {
    if (this.find(path) === undefined) this.put(path, { source: undefined, entries: new Map() });
  }

  syncDirectory(): void {}

  rename(from: string, to: string): void {
    const entry = this.find(from) ?? missing(from);
    this.put(from, undefined);
    this.remove(to);
    this.put(to, entry);
  }

  link(from: string, to: string): void {
    const source = this.newScratchPath();
    const file = this.file(from);
    if (file.isScratch) disk.link(file.source, source);
    this.put(to, file.isScratch ? { source, isScratch: true } : file);
  }

  remove(path: string): void {
    const entry = this.find(path);
    if (entry === undefined) return;
    this.put(path, undefined);
    freeScratchSpace(entry);
  }

  async removeInBackground(path: string): Promise<void> {
    this.remove(path);
  }

  /** Takes the real lock if its file is there: with no file, nobody holds it. */
  lock(path: string): FileLock {
    const unlocked = { release() {} };
    if (disk.stat(path) === undefined) return unlocked;
    try {
      // Releasing a lock removes its name, which must then be ours.
      const alias = this.newScratchPath();
      symlinkSync(resolve(path), alias);
      return disk.lock(alias);
    } catch (error) {
      if (hasCode(error, 'LOCKED')) throw new TsdbError('LOCKED', error.reason, { file: path });
      // Someone who may only read the directory cannot try its lock, and may still rehearse.
      return unlocked;
    }
  }

  private newScratchPath(): string {
    return join(this.scratch, String(this.scratchFiles++));
  }

  private find(given: string): Entry | undefined {
    const path = resolve(given);
    if (dirname(path) === path) {
      if (!this.roots.has(path)) this.roots.set(path, { source: path, entries: new Map() });
      return this.roots.get(path);
    }
    const parent = this.find(dirname(path));
    if (parent === undefined || !('entries' in parent)) return undefined;
    const name = basename(path);
    if (!parent.entries.has(name) && parent.source !== undefined) {
      const source = join(parent.source, name);
      const info = disk.stat(source);
      if (info === undefined) return undefined;
      const entry = info.isDirectory
        ? { source, entries: new Map() }
        : { source, isScratch: false };
      parent.entries.set(name, entry);
    }
    return parent.entries.get(name);
  }

  private put(path: string, entry: Entry | undefined): void {
    this.folder(dirname(resolve(path))).entries.set(basename(resolve(path)), entry);
  }

  private file(path: string): File {
    const entry = this.find(path);
    return entry === undefined || 'entries' in entry ? missing(path) : entry;
  }

  private folder(path: string): Folder {
    const entry = this.find(path);
    return entry !== undefined && 'entries' in entry ? entry : missing(path);
  }
}

function makeScratchFolder(): string {
  try {
    return mkdtempSync(join(tmpdir(), 'sediment-dry-run-'));
  } catch (cause) {
    const reason = 'cannot make a folder for the dry run. Check TMPDIR.';
    throw new TsdbError('IO', reason, { file: tmpdir(), cause });
  }
}

function freeScratchSpace(entry: Entry | undefined): void {
  if (entry === undefined) return;
  if ('entries' in entry) entry.entries.forEach(freeScratchSpace);
  else if (entry.isScratch) disk.remove(entry.source);
}

/** Callers rename a file by its `path`. Nothing here has to survive, so nothing is synced. */
function renamed(file: WritableFile, path: string): WritableFile {
  return {
    path,
    get size() {
      return file.size;
    },
    write: (bytes) => file.write(bytes),
    writeAt: (offset, bytes) => file.writeAt(offset, bytes),
    truncate: (size) => file.truncate(size),
    sync() {},
    async syncInBackground() {},
    close: () => file.close(),
  };
}

function missing(path: string): never {
  const cause = Object.assign(new Error('ENOENT'), { code: 'ENOENT' });
  throw new TsdbError('IO', 'there is no such file or directory (ENOENT)', { file: path, cause });
}
