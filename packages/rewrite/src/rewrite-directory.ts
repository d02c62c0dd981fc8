import { join } from 'node:path';
import { removeBlock } from '@sediment-tsdb/block';
import { type Progress, runTask, TsdbError, throwIfAborted } from '@sediment-tsdb/bytes';
import { type Duration, type Selector, type Stats, stageBlocks } from '@sediment-tsdb/db';
import type { FileSystem } from '@sediment-tsdb/fs';
import { MAIN_LOG } from '@sediment-tsdb/head';
import { matchesAll, parseDuration, parseSelector } from '@sediment-tsdb/labels';
import type { Change } from './change.js';
import { writeEmptySuccessor } from './empty-successor.js';
import type { RelabelConfig } from './relabel/relabel-config.js';
import { compileRelabeling, type Relabeler } from './relabel/relabeler.js';
import { relabelLog, replaceLog } from './relabel-log.js';
import type { SeriesCounts } from './relabeled-block.js';
import { type RewrittenBlock, rewriteBlock } from './rewrite-block.js';
import { checkOptionNames, type MaintenanceOptions, maintain, Workplace } from './workplace.js';

export interface RewriteOptions extends MaintenanceOptions {
  /** Series to leave out, by the labels that they have before relabelling. */
  readonly drop?: Selector;
  /** Series that become equal are merged: of two samples at one time, the greater is kept. */
  readonly relabel?: readonly RelabelConfig[];
  /** Cuts blocks at the multiples of this duration. */
  readonly split?: Duration;
}

export interface RewriteResult extends Change {
  /** A series counts once for each block that has it. */
  readonly series: Readonly<SeriesCounts>;
}

interface Plan {
  readonly relabel: Relabeler;
  readonly changesSeries: boolean;
  readonly splitMs: number;
}

/**
 * Rewrites all of a directory that nobody has open, what is in its log included. Blocks that would
 * not change are left alone. After a failure or a crash it holds all the old samples or all the new.
 */
export async function rewriteDirectory(
  directory: string,
  options: RewriteOptions,
): Promise<RewriteResult> {
  const plan = makePlan(options);
  return await maintain(directory, options, (place) => rewrite(place, plan));
}

export function makePlan(options: RewriteOptions): Plan {
  checkOptionNames(options, ['drop', 'relabel', 'split']);
  const { drop = [], relabel = [], split } = options;
  if (!Array.isArray(relabel)) throw new TsdbError('INVALID_ARGUMENT', 'relabel must be an array');
  const dropped = [drop].flat().map((selector) => parseSelector(selector));
  const steps = compileRelabeling(relabel);
  const splitMs = split === undefined ? Infinity : parseDuration(split);
  if (splitMs === 0) throw new TsdbError('INVALID_ARGUMENT', 'the split must be longer than 0');
  return {
    relabel: (labels) =>
      dropped.some((matchers) => matchesAll(matchers, labels)) ? undefined : steps(labels),
    changesSeries: dropped.length + relabel.length > 0,
    splitMs,
  };
}

export async function rewrite(unlocked: Workplace, plan: Plan): Promise<RewriteResult> {
  const { fs, directory, options } = unlocked;
  if (plan.changesSeries && unlocked.rollups.length > 0) {
    const reason =
      'roll-ups cannot be rewritten, and would keep the old series. To drop series, delete them, ' +
      'which covers roll-ups. To relabel the raw samples alone, move this folder away meanwhile.';
    throw new TsdbError('UNSUPPORTED_FORMAT', reason, { file: join(directory, 'rollups') });
  }
  // One lock spans the steps, so that no writer can add to the log between them.
  const lock = fs.lock(join(directory, 'lock'));
  try {
    const place = new Workplace(withoutLocking(fs), directory, options);
    const [before, flushed] = await place.open({}, async (db) => {
      const stats = db.stats();
      // A block that cannot be read would keep the old labels, and one that stays could come back.
      throwFirstFailure(place);
      await db.flush(place.task);
      throwFirstFailure(place);
      return [stats, db.stats()];
    });
    const log = join(directory, MAIN_LOG);
    const records = relabelLog(fs, log, plan.relabel);
    const rewritten = await replaceBlocks(place, flushed, plan);

    // The change has landed, so it is too late to be cancelled.
    if (records !== undefined) await replaceLog(fs, log, records);
    const reader = new Workplace(fs, directory, {});
    const after = await reader.open({ readOnly: true }, (db) => db.stats());
    const sum = (key: keyof SeriesCounts): number =>
      rewritten.reduce((total, { counts }) => total + counts[key], 0);
    const series = { dropped: sum('dropped'), relabeled: sum('relabeled'), merged: sum('merged') };
    return { ...place.change(before, after), series };
  } finally {
    lock.release();
  }
}

async function replaceBlocks(
  { fs, directory, precision, task }: Workplace,
  { blocks }: Stats,
  { relabel, splitMs }: Plan,
): Promise<RewrittenBlock[]> {
  const split = precision === 'ms' ? splitMs : splitMs * 1000;
  const rewritten: RewrittenBlock[] = [];
  const obsolete: string[] = [];
  const stage = stageBlocks(directory, fs, precision);
  try {
    const job = { fs, target: stage.directory, relabel, split };
    const total = blocks.reduce((sum, { bytes }) => sum + bytes, 0);
    let passed = 0;
    for (const { ulid, bytes } of blocks) {
      // One bar for all the blocks, since the time left of a single one says nothing.
      let share = 0;
      const onProgress = (progress: Progress): void => {
        share = Math.max(share, shareOfBlock(progress));
        task.onProgress?.({ stage: 'rewrite', done: passed + Math.floor(share * bytes), total });
      };
      const work = rewriteBlock(job, join(directory, ulid));
      const outcome = await runTask(work, { signal: task.signal, onProgress });
      passed += bytes;
      if (outcome === undefined) continue;
      rewritten.push(outcome);
      obsolete.push(ulid);
    }
    const emptied = rewritten.filter(({ successors }) => successors.length === 0);
    if (emptied.length > 0) {
      const parents = emptied.map(({ parent }) => parent);
      obsolete.push(await runTask(writeEmptySuccessor(fs, stage.directory, parents)));
    }
    throwIfAborted(task.signal);
    stage.commit();
  } finally {
    stage.discard();
  }
  for (const name of obsolete) await removeBlock(fs, join(directory, name));
  return rewritten;
}

/** About how much of the work on one block is done. It is relabelled, merged, then indexed. */
function shareOfBlock({ stage, done, total }: Progress): number {
  const [start, span] =
    stage === 'relabel' ? [0, 0.2] : stage === 'merge' ? [0.2, 0.7] : [0.9, 0.1];
  return start + (total > 0 ? (span * done) / total : 0);
}

function throwFirstFailure({ failures }: Workplace): void {
  const [first] = failures;
  if (first !== undefined) throw first;
}

/** For calls that take the lock which the caller already holds. */
function withoutLocking(fs: FileSystem): FileSystem {
  return new Proxy(fs, {
    get: (_, name: keyof FileSystem) =>
      name === 'lock' ? () => ({ release() {} }) : fs[name].bind(fs),
  });
}
