import { createHash } from 'node:crypto';
import { dirname, join, relative } from 'node:path';
import { type BlockMeta, writeBlockMeta } from '@sediment-tsdb/block';
import { hasCode, type Task } from '@sediment-tsdb/bytes';
import { copyFile, type FileSystem, makeDirectories } from '@sediment-tsdb/fs';
import type { Finding, Loss } from './findings.js';

/** Neither Prometheus nor Sediment looks into a folder of either name. */
export const ORIGINALS = 'repair.originals';
export const SCRATCH = 'repair.tmp';

const ULID_DIGITS = '0123456789ABCDEFGHJKMNPQRSTVWXYZ';
const MAX_ULID_TIME = 2 ** 48 - 1;

/** One step of a repair. All that it will do is known before any byte changes. */
export interface Mend {
  readonly actions: readonly Finding[];
  readonly losses: readonly Loss[];
  /** Wherever it stops, no sample is out of sight that was in sight, and a new run ends the job. */
  apply(workspace: Workspace): Task;
}

/** The changes that a repair may make to a locked data directory. Each is atomic and durable. */
export class Workspace {
  readonly fs: FileSystem;
  readonly directory: string;
  private readonly originals: string;

  constructor(fs: FileSystem, directory: string, originals: string) {
    this.fs = fs;
    this.directory = directory;
    this.originals = originals;
  }

  /** Gives a file or tree a second name among the originals, so that its first may go. */
  *preserve(path: string): Task {
    const { fs } = this;
    if (fs.stat(path) === undefined) return;
    const target = join(this.originals, relative(this.directory, path));
    makeDirectories(fs, dirname(target));
    yield* this.duplicate(path, target);
    fs.syncDirectory(dirname(target));
  }

  /** Moves a file or tree to the originals. */
  *setAside(path: string): Task {
    yield* this.preserve(path);
    const parent = dirname(path);
    yield* this.withScratch(parent, (scratch) => this.move(path, join(scratch, 'gone')));
  }

  /** Runs `work` with an empty folder in `parent`, which may be on a disk of its own. */
  *withScratch(parent: string, work: (scratch: string) => Task): Task {
    const scratch = join(parent, SCRATCH);
    this.fs.remove(scratch);
    makeDirectories(this.fs, scratch);
    try {
      yield* work(scratch);
    } finally {
      this.fs.remove(scratch);
    }
  }

  *move(from: string, to: string): Task {
    this.fs.rename(from, to);
    this.fs.syncDirectory(dirname(to));
    if (dirname(from) !== dirname(to)) this.fs.syncDirectory(dirname(from));
    yield;
  }

  /** Moves a finished block into `parent` as `meta.ulid`, unless an earlier run did. */
  *publish(staged: string, parent: string, meta: BlockMeta): Task {
    const target = join(parent, meta.ulid);
    if (this.fs.stat(target) !== undefined) return this.fs.syncDirectory(parent);
    writeBlockMeta(this.fs, staged, meta);
    yield* this.move(staged, target);
  }

  private *duplicate(from: string, to: string): Task {
    const { fs } = this;
    if (fs.stat(from)?.isDirectory) {
      fs.makeDirectory(to);
      for (const name of fs.list(from)) yield* this.duplicate(join(from, name), join(to, name));
      fs.syncDirectory(to);
    } else if (fs.stat(to) === undefined) {
      try {
        fs.link(from, to);
      } catch (error) {
        // Some file systems have no links, and none has them across disks.
        if (!hasCode(error, 'IO')) throw error;
        yield* copyFile(fs, from, fs, to);
      }
    }
  }
}

/** The folder for the originals of the next repair. Each has its own, so none is overwritten. */
export function nextOriginals(fs: FileSystem, directory: string): string {
  let number = 1;
  while (fs.stat(join(directory, ORIGINALS, String(number))) !== undefined) number++;
  return join(directory, ORIGINALS, String(number));
}

/** A block name that follows from `seed`, so that a dry run and a second run arrive at it too. */
export function deriveUlid(timeMs: number, seed: string): string {
  const time = Math.min(Math.max(0, Math.floor(timeMs)), MAX_ULID_TIME);
  const timeDigits = [...time.toString(32).padStart(10, '0')].map((digit) => parseInt(digit, 32));
  const hash = createHash('sha256').update(seed).digest().subarray(0, 16);
  return [...timeDigits, ...hash].map((digit) => ULID_DIGITS[digit % 32]).join('');
}
