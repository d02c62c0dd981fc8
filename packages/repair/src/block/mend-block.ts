import { basename, dirname, join } from 'node:path';
import {
  BlockBuilder,
  type BlockMeta,
  countTombstones,
  encodeTombstones,
  isInOrder,
  resolutionOf,
  type Tombstones,
  writeBlockMeta,
} from '@sediment-tsdb/block';
import type { Task } from '@sediment-tsdb/bytes';
import { addInterval, type Interval } from '@sediment-tsdb/chunkenc';
import { type FileSystem, replaceFile } from '@sediment-tsdb/fs';
import { IndexReader, SeriesEntry } from '@sediment-tsdb/index';
import { count, type Finding, type Loss } from '../findings.js';
import { deriveUlid, type Mend, type Workspace } from '../workspace.js';
import { type BlockState, isLost, withBlockFiles } from './examine-block.js';
import { lacksRollupRecord, META_FILE, rebuildMeta } from './meta.js';
import { salvageBlock } from './salvage.js';
import { TOMBSTONES_FILE } from './tombstones.js';

const ULID_TIME_DIGITS = 10;

/**
 * The mend for a damaged block, or none if it would have to drop chunks of an unknown encoding.
 * `logStart` is the time of the first sample that replay takes from the log.
 */
export function planBlockMend(
  fs: FileSystem,
  block: BlockState,
  logStart: number,
): Mend | undefined {
  const { folder, salvage, content } = block;
  if (lacksRollupRecord(folder, block.stored.keys)) {
    const range = content.chunks > 0 && { minTime: content.minTime, maxTime: content.maxTime };
    const loss = { file: folder, ...range, samples: content.samples, message: 'roll-ups' };
    return setBlockAside(folder, 'nothing says which blocks its roll-ups replace', [loss]);
  }
  if (salvage === undefined) return mendSmallFiles(block, logStart);
  if (content.unknownChunks > 0) return undefined;
  const stated = statedSamples(block.stored.meta);
  if (isLost(block)) {
    const { meta } = block.stored;
    const range = meta && { minTime: meta.minTime, maxTime: meta.maxTime - 1 };
    const whole = {
      file: folder,
      ...range,
      message: `the whole block${stated ? ` of ${count(stated, 'sample')}` : ''}, and its deletions`,
    };
    return setBlockAside(folder, 'nothing in it can be kept', [...salvage.losses, whole]);
  }

  const rebuilt = rebuildMeta(basename(folder), block.stored, content, logStart);
  // Naming the old block as the parent is what makes the exchange atomic for every reader.
  const parents = [{ ulid: rebuilt.ulid, minTime: rebuilt.minTime, maxTime: rebuilt.maxTime }];
  const ulid = nameSuccessor(fs, block);
  const meta = { ...rebuilt, ulid, compaction: { ...rebuilt.compaction, parents } };
  const kept = `${count(content.samples, 'sample')}${stated ? ` of the ${stated} that it had` : ''}`;
  const message = `rewrite as block ${ulid}, with ${count(content.series, 'series')} and ${kept}`;
  return {
    actions: [{ file: folder, message }, ...explainHint(block, meta)],
    losses: [...salvage.losses, ...lostDeletions(block)],
    *apply(workspace) {
      yield* workspace.preserve(folder);
      yield* workspace.withScratch(dirname(folder), (to) => rewrite(workspace, block, meta, to));
      yield* workspace.setAside(folder);
    },
  };
}

/** Writers disagree on what counts as a sample of a downsampled chunk. */
function statedSamples(meta: BlockMeta | undefined): number | undefined {
  return meta && resolutionOf(meta) === 0 ? meta.stats.numSamples : undefined;
}

export function setBlockAside(folder: string, reason: string, losses: Loss[] = []): Mend {
  return {
    actions: [{ file: folder, message: `set the block aside: ${reason}` }],
    losses,
    apply: (workspace) => workspace.setAside(folder),
  };
}

function mendSmallFiles(block: BlockState, logStart: number): Mend {
  const { folder, deletions, findings } = block;
  const [metaFile, tombstonesFile] = [join(folder, META_FILE), join(folder, TOMBSTONES_FILE)];
  const rebuilt = rebuildMeta(basename(folder), block.stored, block.content, logStart);
  const meta = withTombstoneCount(rebuilt, deletions.tombstones);
  const actions: Finding[] = [];
  if (findings.damage.some(({ file }) => file === metaFile)) {
    actions.push({ file: metaFile, message: 'rebuild from the index and the chunks' });
  }
  if (deletions.damage.length > 0) {
    const kept = count(countTombstones(deletions.tombstones), 'tombstone');
    actions.push({ file: tombstonesFile, message: `rewrite with ${kept}` });
  }
  return {
    actions: [...actions, ...explainHint(block, meta)],
    losses: lostDeletions(block),
    *apply(workspace) {
      yield* workspace.preserve(metaFile);
      writeBlockMeta(workspace.fs, folder, meta);
      if (deletions.damage.length === 0) return;
      yield* workspace.preserve(tombstonesFile);
      replaceFile(workspace.fs, tombstonesFile, encodeTombstones(deletions.tombstones));
    },
  };
}

function* rewrite(workspace: Workspace, block: BlockState, meta: BlockMeta, scratch: string): Task {
  const { fs } = workspace;
  const builder = new BlockBuilder({ fs, newUlid: () => meta.ulid }, scratch);
  const refs = new Map<string, number>();
  const entry = new SeriesEntry();
  const deletionsByPosition = new Map<number, Interval[]>();
  let position = 0;
  try {
    yield* withBlockFiles(fs, block.folder, (index, files) =>
      salvageBlock(index, files, (labels, chunks, ids) => {
        entry.clear();
        for (const text of labels) {
          if (!refs.has(text)) refs.set(text, refs.size);
          entry.addSymbol(refs.get(text) as number);
        }
        for (const chunk of chunks) {
          entry.addChunk(chunk.minTime, chunk.maxTime, builder.writeChunk(chunk));
        }
        builder.addSeries(entry);
        const deleted = ids.flatMap((id) => block.deletions.tombstones.get(id) ?? []);
        if (deleted.length > 0) deletionsByPosition.set(position, deleted.reduce(addInterval, []));
        position++;
      }),
    );
    const texts = [...refs.keys()];
    const symbols = {
      symbolBytes: (ref: number) => Buffer.from(texts[ref], 'latin1'),
      compareSymbols: (a: number, b: number) => (texts[a] < texts[b] ? -1 : 1),
    };
    const written = (yield* builder.finish(symbols, meta)) as BlockMeta;
    const staged = join(scratch, meta.ulid);
    const tombstones = renumber(fs, staged, deletionsByPosition);
    replaceFile(fs, join(staged, TOMBSTONES_FILE), encodeTombstones(tombstones));
    yield* workspace.publish(
      staged,
      dirname(block.folder),
      withTombstoneCount(written, tombstones),
    );
  } finally {
    builder.abort();
  }
}

/** Series get their new ids only as the index is written. */
function renumber(fs: FileSystem, folder: string, byPosition: Tombstones): Tombstones {
  const file = fs.open(join(folder, 'index'));
  try {
    const ids = new IndexReader(file).allPostings();
    return new Map([...byPosition].map(([position, intervals]) => [ids[position], intervals]));
  } finally {
    file.close();
  }
}

function withTombstoneCount(meta: BlockMeta, tombstones: Tombstones): BlockMeta {
  const numTombstones = countTombstones(tombstones);
  return numTombstones === 0 ? meta : { ...meta, stats: { ...meta.stats, numTombstones } };
}

/** Object stores take a name to mean the same bytes for ever, so new content gets a new one. */
function nameSuccessor(fs: FileSystem, { folder, content }: BlockState): string {
  const name = basename(folder);
  for (let attempt = 0; ; attempt++) {
    const fresh = deriveUlid(0, JSON.stringify([name, content.stats(), attempt]));
    const ulid = name.slice(0, ULID_TIME_DIGITS).toUpperCase() + fresh.slice(ULID_TIME_DIGITS);
    if (fs.stat(join(dirname(folder), ulid)) === undefined) return ulid;
  }
}

function explainHint({ folder, stored }: BlockState, meta: BlockMeta): Finding[] {
  if (isInOrder(meta) || (stored.meta !== undefined && !isInOrder(stored.meta))) return [];
  return [{ file: folder, message: 'mark as out of order, so that it hides nothing in the log' }];
}

function lostDeletions({ folder, deletions }: BlockState): Loss[] {
  const message = 'deletions: samples that were deleted from this block may return';
  return deletions.isLossy ? [{ file: join(folder, TOMBSTONES_FILE), message }] : [];
}
