import { resolve } from 'node:path';
import type { BlockMeta } from '@sediment-tsdb/block';
import type { TsdbError } from '@sediment-tsdb/bytes';
import { diskFileSystem, type FileLock, MemoryFileSystem } from '@sediment-tsdb/fs';
import { checkPath, invalid } from './arguments.js';
import {
  checkPrecision,
  checkReadable,
  lockDirectory,
  recordPrecision,
  removeStartUpCaches,
} from './data-directory.js';
import { Database } from './database.js';
import type { Environment } from './environment.js';
import type { Extension } from './extension.js';
import { Maintenance } from './maintenance/maintenance.js';
import { openBesideWriter, openStore } from './open-store.js';
import { type Logger, type Options, resolveOptions, type Settings } from './options.js';
import { settleStagedBlocks } from './staging.js';
import type { Store } from './store.js';
import type { Time } from './time-scale.js';

/** What an extension is told as the database opens, before any maintenance has run. */
export interface ExtensionHost {
  readonly db: Database<Time>;
  /** Absolute, and in `environment.fs`. */
  readonly directory: string;
  readonly environment: Environment;
  readonly options: Options;
  readonly logger: Logger;
  /** The blocks in service. `retire` ends that at once, and a writer then removes them. */
  readonly blocks: { readonly metas: readonly BlockMeta[]; retire(ulids: readonly string[]): void };
  /** Tells the user of a failure in the background. */
  report(error: TsdbError): void;
}

export interface Setup {
  /** Default: the real disk and clock. */
  readonly environment?: Environment;
  readonly extensions?: readonly ((host: ExtensionHost) => Promise<Extension>)[];
}

const MEMORY_DIRECTORY = '/memory';

/**
 * Opens a data directory, which is created if need be, and locks it against other writers. With no
 * directory, everything is kept in memory.
 */
export function open(
  directory: string | undefined,
  options: Options & { precision: 'ns' },
): Promise<Database<bigint>>;
export function open(directory?: string, options?: Options): Promise<Database>;
export function open(directory?: string, options: Options = {}): Promise<Database<Time>> {
  return openWith(directory, options, {});
}

/** `open`, in another environment or with extensions. */
export async function openWith(
  directory: string | undefined,
  options: Options,
  setup: Setup,
): Promise<Database<Time>> {
  const settings = resolveOptions(options);
  let environment = setup.environment ?? { fs: diskFileSystem };
  const snapshotFs = environment.fs;
  if (directory === undefined) {
    if (settings.readOnly) throw invalid('the directory', directory, 'a path if readOnly is set');
    environment = { ...environment, fs: new MemoryFileSystem({ alwaysSynced: true }) };
  }
  // Absolute, so that a later change of the working directory cannot redirect writes.
  const path = directory === undefined ? MEMORY_DIRECTORY : resolve(checkPath(directory));
  const { store, lock } = await (settings.readOnly ? openToRead : openToWrite)(
    environment,
    path,
    settings,
    options,
  );

  const extensions: Extension[] = [];
  const writing = lock && { lock, maintenance: new Maintenance(store, extensions) };
  const db = new Database<Time>({ store, snapshotFs, extensions, writing });
  const report = (error: TsdbError): void =>
    writing ? writing.maintenance.shop.report(error) : settings.onError(error);
  try {
    for (const attach of setup.extensions ?? []) {
      extensions.push(
        await attach({
          db,
          directory: path,
          environment,
          options,
          logger: settings.logger,
          blocks: store.blocks,
          report,
        }),
      );
    }
    await writing?.maintenance.start(options);
    return db;
  } catch (error) {
    // The failure that led here is the one to report.
    await db.close({ signal: AbortSignal.abort() }).catch(() => undefined);
    throw error;
  }
}

async function openToRead(
  environment: Environment,
  directory: string,
  settings: Settings,
  options: Options,
): Promise<{ store: Store; lock?: FileLock }> {
  checkReadable(environment.fs, directory);
  checkPrecision(environment.fs, directory, settings.scale);
  return { store: await openBesideWriter(environment, directory, settings, options) };
}

async function openToWrite(
  environment: Environment,
  directory: string,
  settings: Settings,
  options: Options,
): Promise<{ store: Store; lock: FileLock }> {
  const { fs } = environment;
  const lock = lockDirectory(fs, directory);
  try {
    if (checkPrecision(fs, directory, settings.scale))
      recordPrecision(fs, directory, settings.scale);
    settleStagedBlocks(fs, directory);
    removeStartUpCaches(fs, directory);
    return { store: await openStore(environment, directory, settings, options), lock };
  } catch (error) {
    lock.release();
    throw error;
  }
}
