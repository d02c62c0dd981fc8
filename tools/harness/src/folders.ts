import { createHash } from 'node:crypto';
import {
  chmodSync,
  copyFileSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  realpathSync,
  rmSync,
  statSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const folders = new Set<string>();

/** A new empty folder. It lasts until `removeTemporaryFolders` or the end of the process. */
export function temporaryFolder(): string {
  if (folders.size === 0) process.once('exit', removeTemporaryFolders);
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'sediment-')));
  folders.add(folder);
  return folder;
}

/** Removes one temporary folder early, because it is large. */
export function removeFolder(folder: string): void {
  rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
}

export function removeTemporaryFolders(): void {
  process.off('exit', removeTemporaryFolders);
  for (const folder of folders) removeFolder(folder);
  folders.clear();
}

/** Copies a tree into a new temporary folder, writable even if the original is not. */
export function writableCopy(directory: string): string {
  const copy = temporaryFolder();
  for (const { name, isDirectory } of walk(directory)) {
    if (isDirectory) {
      mkdirSync(join(copy, name));
    } else {
      copyFileSync(join(directory, name), join(copy, name));
      chmodSync(join(copy, name), 0o644);
    }
  }
  return copy;
}

/** A SHA-256 of every name and byte under a directory, to show that nothing there changed. */
export function treeDigest(directory: string): string {
  const hash = createHash('sha256');
  for (const { name, isDirectory } of walk(directory)) {
    const bytes = isDirectory ? undefined : readFileSync(join(directory, name));
    hash.update(`${name}\0${bytes?.length}\0`).update(bytes ?? '');
  }
  return hash.digest('hex');
}

function* walk(root: string, under = ''): Generator<{ name: string; isDirectory: boolean }> {
  for (const child of readdirSync(join(root, under)).sort()) {
    const name = join(under, child);
    const isDirectory = statSync(join(root, name)).isDirectory();
    yield { name, isDirectory };
    if (isDirectory) yield* walk(root, name);
  }
}
