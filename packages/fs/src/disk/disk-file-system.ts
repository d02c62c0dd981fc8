import {
  closeSync,
  fstatSync,
  fsyncSync,
  linkSync,
  mkdirSync,
  openSync,
  promises,
  readdirSync,
  renameSync,
  rmSync,
  statSync,
  unlinkSync,
} from 'node:fs';
import { attempt, ioError, systemCode, systemError } from '../errors.js';
import type { FileInfo, FileSystem, ReadableFile, WritableFile } from '../file-system.js';
import { ResidentFile } from '../resident-file.js';
import { lockFile } from './disk-lock.js';
import { DiskWriter } from './disk-writer.js';
import { mapDescriptor } from './mapping.js';
import { PositionalFile } from './positional-file.js';
import { unmapSoon } from './unmapping.js';

/** Up to this size, reading a file whole costs less than a mapping and its page faults. */
const SMALL_FILE_BYTES = 64 * 1024;

/** The machine's own file system. */
export const diskFileSystem: FileSystem = {
  create,
  append(path) {
    const { descriptor, size } = openFile(path, 'r+');
    return new DiskWriter(path, descriptor, size);
  },
  open(path) {
    const { descriptor, size } = openFile(path, 'r');
    return new PositionalFile(path, descriptor, size, true);
  },
  map,
  stat,
  list: (directory) => attempt('list', directory, () => readdirSync(directory).sort()),
  makeDirectory,
  syncDirectory,
  rename: (from, to) => attempt(`rename to ${to}`, from, () => renameSync(from, to)),
  link: (from, to) => attempt(`link as ${to}`, from, () => linkSync(from, to)),
  remove(path) {
    try {
      rmSync(path, { recursive: true, force: true });
    } catch (cause) {
      if (!meansAbsent(cause)) throw ioError('remove', path, cause);
    }
  },
  async removeInBackground(path) {
    try {
      await promises.rm(path, { recursive: true, force: true });
    } catch (cause) {
      if (!meansAbsent(cause)) throw ioError('remove', path, cause);
    }
  },
  lock: lockFile,
};

function create(path: string): WritableFile {
  return attempt('create', path, () => {
    try {
      return new DiskWriter(path, openSync(path, 'wx'), 0);
    } catch (cause) {
      if (systemCode(cause) !== 'EEXIST') throw cause;
    }
    // Truncating the old file in place would reach its hard links and its mappings.
    unlinkSync(path);
    return new DiskWriter(path, openSync(path, 'wx'), 0);
  });
}

function openFile(path: string, flags: 'r' | 'r+'): { descriptor: number; size: number } {
  return attempt('open', path, () => {
    const descriptor = openSync(path, flags);
    try {
      const stats = fstatSync(descriptor);
      if (stats.isDirectory()) throw systemError('EISDIR');
      return { descriptor, size: stats.size };
    } catch (cause) {
      closeSync(descriptor);
      throw cause;
    }
  });
}

function map(path: string): ReadableFile {
  const { descriptor, size } = openFile(path, 'r');
  const file = new PositionalFile(path, descriptor, size, false);
  const mapping = size > SMALL_FILE_BYTES ? mapDescriptor(descriptor, size) : undefined;
  if (mapping === undefined && size > SMALL_FILE_BYTES) return file;
  try {
    if (mapping !== undefined) return new ResidentFile(path, mapping, unmapSoon);
    return new ResidentFile(path, file.read(0, size));
  } finally {
    file.close();
  }
}

function stat(path: string): FileInfo | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats === undefined) return undefined;
    const isDirectory = stats.isDirectory();
    return { isDirectory, size: isDirectory ? 0 : stats.size };
  } catch (cause) {
    if (meansAbsent(cause)) return undefined;
    throw ioError('examine', path, cause);
  }
}

function makeDirectory(path: string): void {
  try {
    mkdirSync(path);
  } catch (cause) {
    if (!stat(path)?.isDirectory) throw ioError('create the directory', path, cause);
  }
}

function syncDirectory(path: string): void {
  // Windows cannot sync a directory.
  if (process.platform === 'win32') return;
  attempt('sync the directory', path, () => {
    const descriptor = openSync(path, 'r');
    try {
      fsyncSync(descriptor);
    } catch (cause) {
      // Some shared and network mounts have no such call, and say so with EINVAL.
      if (systemCode(cause) !== 'EINVAL') throw cause;
    } finally {
      closeSync(descriptor);
    }
  });
}

function meansAbsent(cause: unknown): boolean {
  const code = systemCode(cause);
  return code === 'ENOENT' || code === 'ENOTDIR';
}
