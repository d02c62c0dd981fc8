import { join } from 'node:path';
import { countTombstones } from '@sediment-tsdb/block';
import type { Task } from '@sediment-tsdb/bytes';
import type { FileSystem } from '@sediment-tsdb/fs';
import { FileWindow } from '../file-window.js';
import { append, type Findings, noFindings } from '../findings.js';
import { ChunkFiles } from './chunk-files.js';
import type { Content } from './content.js';
import { IndexFile } from './index-file.js';
import { checkMeta, META_FILE, readStoredMeta, type StoredMeta } from './meta.js';
import { type Salvage, salvageBlock } from './salvage.js';
import { SeriesCheck } from './series-check.js';
import { readStoredTombstones, type StoredTombstones, withoutStrays } from './tombstones.js';

/** All that is known of a block once every byte of it has been read. */
export interface BlockState {
  readonly folder: string;
  readonly findings: Findings;
  readonly stored: StoredMeta;
  readonly deletions: StoredTombstones;
  /** What can be read. */
  readonly content: Content;
  /** Present if the index or the chunks are damaged. */
  readonly salvage: Salvage | undefined;
}

/** Whether nothing at all can be kept of it. */
export function isLost({ salvage, content }: BlockState): boolean {
  return salvage !== undefined && content.series === 0 && content.unknownChunks === 0;
}

export function* examineBlock(fs: FileSystem, folder: string): Task<BlockState> {
  const stored = readStoredMeta(fs, folder);
  const { meta } = stored;
  let deletions = readStoredTombstones(fs, folder, meta);
  const findings = noFindings();
  const { content, salvage } = yield* withBlockFiles(fs, folder, function* (index, chunks) {
    if (index === undefined) {
      findings.damage.push({ file: join(folder, 'index'), message: 'the file is missing' });
    } else {
      const check = new SeriesCheck(index, chunks, findings);
      yield* check.run();
      if (findings.damage.length === 0) {
        deletions = withoutStrays(deletions, folder, (id) => check.postings.hasSeries(id));
        return { content: check.content, salvage: undefined };
      }
    }
    const salvage = yield* salvageBlock(index, chunks);
    append(findings.damage, salvage.unreadableSeries);
    return { content: salvage.content, salvage };
  });

  append(findings.damage, meta ? checkMeta(folder, meta, content, !salvage) : stored.damage);
  append(findings.damage, deletions.damage);
  const [stated, actual] = [meta?.stats.numTombstones ?? 0, countTombstones(deletions.tombstones)];
  if (findings.damage.length === 0 && stated !== actual) {
    // A deletion writes the two files one after the other.
    const message = `"stats.numTombstones" is ${stated}, but there are ${actual}`;
    findings.notes.push({ file: join(folder, META_FILE), message });
  }
  return { folder, findings, stored, deletions, content, salvage };
}

/** Runs `read` while the index, if there is one, and the chunk files are open. */
export function* withBlockFiles<Result>(
  fs: FileSystem,
  folder: string,
  read: (index: IndexFile | undefined, chunks: ChunkFiles) => Task<Result>,
): Task<Result> {
  const chunks = new ChunkFiles(fs, folder);
  let window: FileWindow | undefined;
  try {
    const path = join(folder, 'index');
    if (fs.stat(path) !== undefined) window = new FileWindow(fs.open(path));
    return yield* read(window && new IndexFile(window), chunks);
  } finally {
    window?.close();
    chunks.close();
  }
}
