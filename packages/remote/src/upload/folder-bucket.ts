import { dirname, join } from 'node:path';
import { listBlocks } from '@sediment-tsdb/block';
import { decodeUtf8, runTask, type Task } from '@sediment-tsdb/bytes';
import {
  diskFileSystem as fs,
  makeDirectories,
  readFile,
  type WritableFile,
} from '@sediment-tsdb/fs';
import type { Bucket, Content } from './bucket.js';

const STEP_BYTES = 2 ** 20;

/** A folder that stands in for a bucket, as Thanos and Mimir allow. */
export class FolderBucket implements Bucket {
  private readonly root: string;
  private readonly signal: AbortSignal | undefined;

  constructor(root: string, signal: AbortSignal | undefined) {
    this.root = root;
    this.signal = signal;
  }

  async listBlocks(): Promise<string[]> {
    return fs.stat(this.root) === undefined ? [] : listBlocks(fs, this.root);
  }

  async readText(key: string): Promise<string | undefined> {
    const path = join(this.root, key);
    return fs.stat(path) === undefined ? undefined : decodeUtf8(readFile(fs, path));
  }

  async write(key: string, content: Content, onWritten: (bytes: number) => void): Promise<void> {
    const path = join(this.root, key);
    makeDirectories(fs, dirname(path));
    const file = fs.create(`${path}.tmp`);
    try {
      await runTask(copy(content, file, onWritten), { signal: this.signal });
      await file.syncInBackground();
      file.close();
      fs.rename(file.path, path);
    } finally {
      file.close();
      fs.remove(file.path);
    }
    fs.syncDirectory(dirname(path));
  }

  close(): void {}
}

function* copy(content: Content, file: WritableFile, onWritten: (bytes: number) => void): Task {
  for (let offset = 0; offset < content.size; offset += STEP_BYTES) {
    const bytes = content.read(offset, Math.min(STEP_BYTES, content.size - offset));
    file.write(bytes);
    onWritten(bytes.length);
    yield;
  }
}
