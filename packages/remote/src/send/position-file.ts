/**
 * How far a receiver has got, in `remote-write/` of the data directory.
 *
 *   { "version": 1, "checksum": CRC-32C of the position's JSON, "position": ... }
 */
import { createHash } from 'node:crypto';
import { dirname, join } from 'node:path';
import { crc32c, decodeUtf8, encodeUtf8, TsdbError } from '@sediment-tsdb/bytes';
import { type FileSystem, makeDirectories, readFile } from '@sediment-tsdb/fs';

const VERSION = 1;

export function positionPath(directory: string, kind: 'follow' | 'push', key: string): string {
  const digest = createHash('sha256').update(key).digest('hex');
  return join(directory, 'remote-write', `${kind}-${digest.slice(0, 16)}.json`);
}

export class PositionFile<Position> {
  readonly path: string;
  private readonly fs: FileSystem;

  constructor(fs: FileSystem, path: string) {
    this.fs = fs;
    this.path = path;
  }

  /** What was last written, if anything. Any other content is `CORRUPTION`. */
  read(): Position | undefined {
    if (this.fs.stat(this.path) === undefined) return undefined;
    const text = decodeUtf8(readFile(this.fs, this.path));
    let cause: unknown;
    try {
      const { version, checksum, position } = JSON.parse(text);
      if (version === VERSION && checksum === checksumOf(position)) return position;
    } catch (error) {
      cause = error;
    }
    const reason = 'this is not a position of remote write, or it is damaged';
    throw new TsdbError('CORRUPTION', reason, { file: this.path, cause });
  }

  /**
   * Replaces the file atomically, one call at a time. Power loss may bring back an earlier
   * position, which only repeats samples, unless `isDurable`.
   */
  async write(position: Position, isDurable = false): Promise<void> {
    const { fs, path } = this;
    const content = { version: VERSION, checksum: checksumOf(position), position };
    if (isDurable) makeDirectories(fs, dirname(path));
    const file = fs.create(`${path}.tmp`);
    try {
      file.write(encodeUtf8(JSON.stringify(content)));
      await file.syncInBackground();
    } finally {
      file.close();
    }
    fs.rename(file.path, path);
    if (isDurable) fs.syncDirectory(dirname(path));
  }
}

function checksumOf(position: unknown): number {
  const bytes = encodeUtf8(JSON.stringify(position));
  return crc32c(bytes, 0, bytes.length);
}
