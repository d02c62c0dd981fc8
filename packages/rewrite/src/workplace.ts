import { join, resolve } from 'node:path';
import type { RollupTier } from '@sediment-tsdb/analytics';
import { listBlocks } from '@sediment-tsdb/block';
import { type TaskOptions, TsdbError } from '@sediment-tsdb/bytes';
import {
  checkKeys,
  type Database,
  type Logger,
  type Options,
  openWith,
  type Precision,
  readPrecision,
  type Stats,
  type Time,
} from '@sediment-tsdb/db';
import { diskFileSystem, type FileSystem } from '@sediment-tsdb/fs';
import { MAIN_LOG } from '@sediment-tsdb/head';
import { blocksOnlyIn, type Change, sizeOf } from './change.js';
import { ScratchFileSystem } from './scratch-file-system.js';

export interface MaintenanceOptions extends TaskOptions {
  /** Does all the work with its writes in a temporary folder, and changes no byte of the directory. */
  readonly dryRun?: boolean;
  /** Default: silent. */
  readonly logger?: Logger;
}

/** A data directory under maintenance, on the disk or in a rehearsal. */
export class Workplace {
  readonly fs: FileSystem;
  readonly directory: string;
  readonly precision: Precision;
  readonly options: MaintenanceOptions;
  readonly failures: Set<TsdbError> = new Set();
  /** The names of the blocks of roll-ups, as of the start. */
  readonly rollups: readonly string[];

  constructor(fs: FileSystem, directory: string, options: MaintenanceOptions) {
    this.fs = fs;
    this.directory = directory;
    this.precision = readPrecision(directory, fs);
    this.options = options;
    this.rollups = this.listRollups();
  }

  get task(): TaskOptions {
    return { signal: this.options.signal, onProgress: this.options.onProgress };
  }

  /** Runs `use` on the database, which does no work of its own accord. */
  async open<Result>(
    { rollups: tiers, ...options }: Options & { rollups?: readonly RollupTier[] },
    use: (db: Database<Time>) => Result | Promise<Result>,
  ): Promise<Result> {
    const { fs, precision, task } = this;
    const { logger } = this.options;
    const usesRollups = this.rollups.length > 0 || tiers !== undefined;
    const extensions = usesRollups
      ? [(await import('@sediment-tsdb/analytics')).rollups(tiers ?? [])]
      : [];
    const onError = (error: TsdbError): void => void this.failures.add(error);
    const all = { ...options, ...task, precision, logger, onError, autoCompact: false };
    const db = await openWith(this.directory, all, { environment: { fs }, extensions });
    try {
      for (const { error } of db.stats().unreadableBlocks) this.failures.add(error);
      return await use(db);
    } finally {
      await db.close(task);
    }
  }

  /** Opening a directory to write would make a database of any path, so a wrong one is refused. */
  async check(): Promise<void> {
    const { fs, directory } = this;
    if (!fs.stat(directory)?.isDirectory) {
      throw new TsdbError('IO', 'there is no such directory. Check the path.', { file: directory });
    }
    if (listBlocks(fs, directory).length > 0 || fs.stat(join(directory, MAIN_LOG))) return;
    // A reader knows other engines' directories by sight, and here it has no log to replay.
    const { blocks } = await this.open({ readOnly: true }, (db) => db.stats());
    if (blocks.length > 0 && fs.stat(join(directory, 'meta.json')) === undefined) return;
    const reason =
      blocks.length > 0
        ? 'this is one block, which can only be read. Give the folder above it.'
        : 'there is no block and no log here. Give the folder that holds them.';
    throw new TsdbError('INVALID_ARGUMENT', reason, { file: directory });
  }

  change(before: Stats, after: Stats): Change {
    const rollups = this.listRollups();
    const kept = rollups.filter((name) => this.rollups.includes(name)).length;
    return {
      before: sizeOf(before),
      after: sizeOf(after),
      added: blocksOnlyIn(after, before),
      removed: blocksOnlyIn(before, after),
      rollups: { added: rollups.length - kept, removed: this.rollups.length - kept },
      precision: this.precision,
      failures: [...this.failures],
    };
  }

  private listRollups(): string[] {
    const folder = join(this.directory, 'rollups');
    return this.fs.stat(folder)?.isDirectory ? listBlocks(this.fs, folder) : [];
  }
}

/** Runs `work` on an existing data directory, or for a dry run on a scratch view of it. */
export async function maintain<Result>(
  directory: string,
  options: MaintenanceOptions,
  work: (place: Workplace) => Promise<Result>,
): Promise<Result> {
  if (typeof directory !== 'string' || directory === '') {
    throw new TsdbError('INVALID_ARGUMENT', 'the directory must be a path');
  }
  const scratch = options.dryRun ? new ScratchFileSystem() : undefined;
  try {
    const place = new Workplace(scratch ?? diskFileSystem, resolve(directory), options);
    await place.check();
    return await work(place);
  } finally {
    scratch?.discard();
  }
}

/** A mistyped `dryRun` must not become a real run. */
export function checkOptionNames(options: object, names: readonly string[]): void {
  checkKeys('option', options, [...names, 'dryRun', 'logger', 'signal', 'onProgress']);
}
