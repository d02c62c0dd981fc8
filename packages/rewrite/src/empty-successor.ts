import { createRequire } from 'node:module';
import { join } from 'node:path';
import { type BlockParent, OUT_OF_ORDER_HINT, writeBlockMeta } from '@sediment-tsdb/block';
import type { Task } from '@sediment-tsdb/bytes';
import { type FileSystem, makeDirectories } from '@sediment-tsdb/fs';
import { IndexWriter } from '@sediment-tsdb/index';
import type * as Ulid from 'ulid';

/**
 * Writes a block with no series that replaces `parents`, so that blocks of which nothing is left go
 * in the same atomic step as the others. Whoever next opens the directory to write, Prometheus
 * included, removes it with them. Returns its name.
 */
export function* writeEmptySuccessor(
  fs: FileSystem,
  directory: string,
  parents: readonly BlockParent[],
): Task<string> {
  const { ulid: newUlid, decodeTime }: typeof Ulid = createRequire(import.meta.url)('ulid');
  // Replaced blocks are removed in order of name, and this one must go last.
  const time = parents.reduce(
    (latest, { ulid }) => Math.max(latest, decodeTime(ulid) + 1),
    Date.now(),
  );
  const ulid = newUlid(Math.min(time, 2 ** 48 - 1));
  const folder = join(directory, ulid);
  makeDirectories(fs, join(folder, 'chunks'));
  const file = fs.create(join(folder, 'index'));
  try {
    const index = new IndexWriter(file);
    index.addSymbol(new Uint8Array(0));
    yield* index.finish();
    file.sync();
  } finally {
    file.close();
  }
  const [{ minTime, maxTime }] = parents;
  const compaction = {
    level: 1,
    sources: [ulid],
    parents,
    hints: [OUT_OF_ORDER_HINT],
    deletable: true,
  };
  writeBlockMeta(fs, folder, { ulid, minTime, maxTime, stats: {}, compaction, version: 1 });
  return ulid;
}
