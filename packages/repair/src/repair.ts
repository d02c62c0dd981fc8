import { join } from 'node:path';
import { encodeUtf8, runTask, type Task, TsdbError } from '@sediment-tsdb/bytes';
import { isBlockFolder } from '@sediment-tsdb/db';
import { diskFileSystem, type FileSystem, makeDirectories, replaceFile } from '@sediment-tsdb/fs';
import { CHUNKS_HEAD, LATE_LOG, MAIN_LOG } from '@sediment-tsdb/head';
import { type Examination, examine } from './examine.js';
import type { Finding, Loss } from './findings.js';
import { checkPath } from './layout.js';
import { checkOptionNames } from './options.js';
import { planRepair } from './plan.js';
import type { VerifyOptions } from './verify.js';
import { nextOriginals, SCRATCH, Workspace } from './workspace.js';

export interface RepairOptions extends VerifyOptions {
  /** Gives the same report, but takes no lock and changes nothing. Default: `false`. */
  readonly dryRun?: boolean;
  /** Turns the logs into blocks, so that the next open has nothing to replay. Default: `false`. */
  readonly logToBlocks?: boolean;
  /** About how much to hold of samples on their way into blocks. Default: 128 MiB. */
  readonly maxMemoryBytes?: number;
}

export interface RepairReport {
  /** What `verify` would have found. */
  readonly damage: Finding[];
  /** The changes, in order. There are none if there was nothing to mend. */
  readonly actions: Finding[];
  readonly losses: Loss[];
  /** What is left as it is, because it could not be read or is in an unknown format. */
  readonly unresolved: Finding[];
  /** The folder with the original of each changed file, and this report. Absent if none changed. */
  readonly originals?: string;
}

const DEFAULT_MEMORY_BYTES = 128 * 2 ** 20;

/**
 * Mends a data directory, keeping all that can be read. It holds the lock meanwhile. It may be
 * interrupted at any point: the next run does what is left.
 */
export async function repair(
  directory: string,
  options: RepairOptions = {},
): Promise<RepairReport> {
  const settings = resolveOptions(options);
  const { fs, dryRun } = settings;
  checkPath(fs, directory);
  if (isBlockFolder(fs, directory)) {
    const reason = 'this is one block, and mending may replace it. Give the folder above it.';
    throw new TsdbError('INVALID_ARGUMENT', reason, { file: directory });
  }
  const lock = dryRun ? undefined : fs.lock(join(directory, 'lock'));
  try {
    if (!dryRun) settle(fs, directory);
    const task = examine(fs, directory, (examination) => mend(directory, examination, settings));
    return await runTask(task, options);
  } finally {
    lock?.release();
  }
}

type Settings = Required<Omit<RepairOptions, 'signal' | 'onProgress'>>;

function resolveOptions(options: RepairOptions): Settings {
  checkOptionNames(options, ['dryRun', 'logToBlocks', 'maxMemoryBytes']);
  const { fs = diskFileSystem, dryRun = false, logToBlocks = false } = options;
  const { maxMemoryBytes = DEFAULT_MEMORY_BYTES } = options;
  if (!(Number.isSafeInteger(maxMemoryBytes) && maxMemoryBytes > 0)) {
    const reason = `maxMemoryBytes is ${maxMemoryBytes}; give a whole number above 0`;
    throw new TsdbError('INVALID_ARGUMENT', reason);
  }
  return { fs, dryRun, logToBlocks, maxMemoryBytes };
}

/** Clears what an interrupted repair left, and syncs what it had not. */
function settle(fs: FileSystem, directory: string): void {
  for (const name of ['', MAIN_LOG, LATE_LOG, CHUNKS_HEAD]) {
    const parent = join(directory, name);
    if (!fs.stat(parent)?.isDirectory) continue;
    fs.syncDirectory(parent);
    fs.remove(join(parent, SCRATCH));
  }
}

function* mend(
  directory: string,
  examination: Examination,
  settings: Settings,
): Task<RepairReport> {
  const { fs } = settings;
  const options = { ...settings, unitsPerMs: examination.unitsPerMs };
  const { mends, unresolved } = yield* planRepair(fs, directory, examination, options);
  const outcome = {
    damage: examination.findings.damage,
    actions: mends.flatMap(({ actions }) => actions),
    losses: mends.flatMap(({ losses }) => losses),
    unresolved,
  };
  if (outcome.actions.length === 0) return outcome;
  const report = { ...outcome, originals: nextOriginals(fs, directory) };
  if (settings.dryRun) return report;

  // Saved first: once a loss is mended, a later run cannot tell that there was one.
  makeDirectories(fs, report.originals);
  const text = JSON.stringify(report, undefined, 2);
  replaceFile(fs, join(report.originals, 'report.json'), encodeUtf8(`${text}\n`));
  const workspace = new Workspace(fs, directory, report.originals);
  for (const [done, step] of mends.entries()) {
    yield { stage: 'mend', done, total: mends.length };
    yield* step.apply(workspace);
  }
  return report;
}
