import { basename, join } from 'node:path';
import { type BlockMeta, isInOrder, resolutionOf } from '@sediment-tsdb/block';
import { hasCode, type Task } from '@sediment-tsdb/bytes';
import { isBlockFolder, readPrecision } from '@sediment-tsdb/db';
import type { FileSystem } from '@sediment-tsdb/fs';
import { LATE_LOG, MAIN_LOG } from '@sediment-tsdb/head';
import { type BlockState, examineBlock, isLost } from './block/examine-block.js';
import { ROLLUPS } from './block/meta.js';
import { addFindings, type Findings, noFindings, unlessUnreadable } from './findings.js';
import { findBlocks, PRECISION_FILE } from './layout.js';
import { examineHead, type HeadState } from './log/examine-head.js';
import type { LogFiles } from './log/log-files.js';
import type { BlockBounds } from './log/log-survey.js';
import { ORIGINALS } from './workspace.js';

const LEFTOVER = /\.tmp(-for-creation|-for-deletion)?$/;
/** By default, a block that starts further than this past the clock hides nothing. */
const MAX_FUTURE_MS = 3_600_000;

/** All that is known of a data directory, or of one block, once every byte has been read. */
export interface Examination {
  readonly findings: Findings;
  readonly blocks: BlockState[];
  /** Damaged blocks that a sound one has replaced, and that a crash left behind. */
  readonly replaced: BlockState[];
  /** Absent for one block, and if a log cannot be read at all. */
  readonly head: HeadState | undefined;
  readonly unitsPerMs: number;
  readonly isPrecisionDamaged: boolean;
}

/** Reads everything, and runs `use` while the logs are still open. It changes nothing. */
export function* examine<Result>(
  fs: FileSystem,
  directory: string,
  use: (examination: Examination) => Task<Result>,
): Task<Result> {
  const findings = noFindings();
  const isOneBlock = isBlockFolder(fs, directory);
  const scale = checkPrecision(fs, directory, findings);
  const states = yield* examineBlocks(
    fs,
    isOneBlock ? [directory] : findBlocks(fs, directory),
    findings,
  );
  const { blocks, replaced } = sortOutReplaced(states, findings);
  const opened: LogFiles[] = [];
  try {
    let head: HeadState | undefined;
    if (!isOneBlock) {
      const served = blocks.filter(
        ({ folder }) => folder !== join(directory, ROLLUPS, basename(folder)),
      );
      noteOverlaps(served, findings);
      const bounds = boundsOf(served, (Date.now() + MAX_FUTURE_MS) * scale.unitsPerMs);
      head = yield* examineHead(fs, directory, bounds, findings, opened);
      noteLeftovers(fs, directory, findings);
    }
    return yield* use({ findings, blocks, replaced, head, ...scale });
  } finally {
    for (const log of opened) log.close();
  }
}

function checkPrecision(
  fs: FileSystem,
  directory: string,
  findings: Findings,
): Pick<Examination, 'unitsPerMs' | 'isPrecisionDamaged'> {
  try {
    const isFine = ['us', 'ns'].includes(readPrecision(directory, fs));
    return { unitsPerMs: isFine ? 1000 : 1, isPrecisionDamaged: false };
  } catch (error) {
    if (!hasCode(error, 'CORRUPTION')) throw error;
    findings.damage.push({ file: join(directory, PRECISION_FILE), message: error.reason });
    return { unitsPerMs: 1000, isPrecisionDamaged: true };
  }
}

function* examineBlocks(fs: FileSystem, folders: string[], findings: Findings): Task<BlockState[]> {
  const states: BlockState[] = [];
  for (const [done, folder] of folders.entries()) {
    yield { stage: 'check blocks', done, total: folders.length };
    const failure = noFindings();
    const state = yield* unlessUnreadable(examineBlock(fs, folder), folder, failure);
    // A writer renames a block before it removes any file, so one that is still here was whole.
    if (fs.stat(folder) === undefined) {
      findings.notes.push({ file: folder, message: 'the block was removed while it was checked' });
    } else {
      if (state !== undefined) states.push(state);
      addFindings(findings, failure);
    }
  }
  return states;
}

function sortOutReplaced(
  states: readonly BlockState[],
  findings: Findings,
): Pick<Examination, 'blocks' | 'replaced'> {
  // A block that must be rewritten gives up its parents, which may hold what it has lost.
  const names = new Set(
    states.flatMap(({ folder, stored: { meta }, salvage }) => {
      const parents = salvage ? [] : (meta?.compaction.parents ?? []).map(({ ulid }) => ulid);
      const own = basename(folder);
      return [
        ...parents.filter((name) => name !== own),
        ...(meta?.compaction.deletable ? [own] : []),
      ];
    }),
  );
  const blocks: BlockState[] = [];
  const replaced: BlockState[] = [];
  for (const state of states) {
    if (states.length > 1 && names.has(basename(state.folder))) {
      const message = 'the block has been replaced, and the next writer removes it';
      findings.notes.push({ file: state.folder, message });
      if (state.findings.damage.length > 0) replaced.push(state);
    } else {
      blocks.push(state);
      addFindings(findings, state.findings);
    }
  }
  return { blocks, replaced };
}

/** A block whose end a repair will have to guess, or that it will set aside, sets no floor. */
function boundsOf(blocks: readonly BlockState[], horizon: number): BlockBounds {
  let [floor, guessedFloor, lastSample] = [-Infinity, -Infinity, -Infinity];
  for (const block of blocks) {
    const { stored, content } = block;
    const { meta } = stored;
    lastSample = Math.max(lastSample, content.maxTime);
    if (meta === undefined || content.maxTime >= meta.maxTime) {
      guessedFloor = Math.max(guessedFloor, content.maxTime + 1);
    } else if (isInOrder(meta) && meta.minTime <= horizon && !isLost(block)) {
      floor = Math.max(floor, meta.maxTime);
    }
  }
  return { floor, guessedFloor, lastSample };
}

function noteOverlaps(blocks: readonly BlockState[], findings: Findings): void {
  const known = blocks.flatMap(({ folder, stored: { meta } }) => (meta ? [{ folder, meta }] : []));
  const furthest = new Map<number, BlockMeta>();
  for (const { folder, meta } of known.sort((a, b) => a.meta.minTime - b.meta.minTime)) {
    const other = furthest.get(resolutionOf(meta));
    if (other !== undefined && meta.minTime < other.maxTime) {
      findings.notes.push({ file: folder, message: `the block overlaps ${other.ulid} in time` });
    }
    if (meta.maxTime > (other?.maxTime ?? -Infinity)) furthest.set(resolutionOf(meta), meta);
  }
}

function noteLeftovers(fs: FileSystem, directory: string, { notes }: Findings): void {
  for (const parent of [directory, join(directory, MAIN_LOG), join(directory, LATE_LOG)]) {
    for (const name of fs.stat(parent)?.isDirectory ? fs.list(parent) : []) {
      const file = join(parent, name);
      if (LEFTOVER.test(name)) notes.push({ file, message: 'work that is not finished' });
      else if (name === ORIGINALS) notes.push({ file, message: 'what a repair has set aside' });
      else if (name.includes('.torn-')) notes.push({ file, message: 'a tail that was cut off' });
    }
  }
}
