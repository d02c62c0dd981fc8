import {
  chmodSync,
  closeSync,
  copyFileSync,
  existsSync,
  fsyncSync,
  linkSync,
  mkdirSync,
  mkdtempSync,
  openSync,
  readdirSync,
  readFileSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { listBlocks } from '@sediment-tsdb/block';
import { diskFileSystem } from '@sediment-tsdb/fs';
import { removeFolder } from '@sediment-tsdb/harness';

/** An input that is made once. Nothing may write to its directory. */
export interface Fixture<Facts> {
  readonly directory: string;
  readonly facts: Facts;
}

/** Holds fixtures, which later runs use again, and scratch folders, which go after each benchmark. */
export class WorkFolder {
  readonly #root: string;
  readonly #report: (message: string) => void;
  readonly #scratch: string[] = [];

  constructor(root: string, report: (message: string) => void) {
    this.#root = root;
    this.#report = report;
    mkdirSync(root, { recursive: true });
  }

  /** The name must spell out everything that `make` depends on. The facts must survive JSON. */
  async fixture<Facts>(
    name: string,
    make: (directory: string) => Facts | Promise<Facts>,
  ): Promise<Fixture<Facts>> {
    const directory = join(this.#root, 'fixtures', name);
    // Written last, so a fixture that was cut short is made again.
    const factsFile = `${directory}.json`;
    if (!existsSync(factsFile) || !existsSync(directory)) {
      this.#report(`making ${name}`);
      removeFolder(factsFile);
      removeFolder(directory);
      mkdirSync(directory, { recursive: true });
      writeFileSync(factsFile, JSON.stringify(await make(directory)));
    }
    return { directory, facts: JSON.parse(readFileSync(factsFile, 'utf8')) };
  }

  /** A new empty folder. */
  scratch(): string {
    const folder = mkdtempSync(join(this.#root, 'scratch-'));
    this.#scratch.push(folder);
    return folder;
  }

  /** A scratch copy of a directory of this folder. No one changes a block's files, so they are linked. */
  copy(directory: string): string {
    const copy = this.scratch();
    const blocks = listBlocks(diskFileSystem, directory);
    for (const name of readdirSync(directory)) {
      copyTree(
        join(directory, name),
        join(copy, name),
        blocks.includes(name) ? linkSync : copyFile,
      );
    }
    return copy;
  }

  /** A scratch copy that shares nothing with the original, of everything or of the blocks alone. */
  copyForeign(directory: string, part: 'all' | 'blocks'): string {
    const copy = this.scratch();
    const names = part === 'all' ? readdirSync(directory) : listBlocks(diskFileSystem, directory);
    for (const name of names) copyTree(join(directory, name), join(copy, name), copyFile);
    return copy;
  }

  clearScratch(): void {
    for (const folder of this.#scratch.splice(0)) removeFolder(folder);
  }
}

function copyTree(from: string, to: string, place: (from: string, to: string) => void): void {
  if (!statSync(from).isDirectory()) {
    place(from, to);
    return;
  }
  mkdirSync(to);
  for (const name of readdirSync(from)) copyTree(join(from, name), join(to, name), place);
}

function copyFile(from: string, to: string): void {
  copyFileSync(from, to);
  chmodSync(to, 0o644);
  // Otherwise the disk would still be writing the copy during the measurement.
  const descriptor = openSync(to, 'r+');
  fsyncSync(descriptor);
  closeSync(descriptor);
}
