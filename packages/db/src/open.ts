import { resolve } from 'node:path';
import { diskFileSystem, MemoryFileSystem } from '@sediment-tsdb/fs';
import { checkPath, invalid } from './arguments.js';
import {
  checkPrecision,
  checkReadable,
  lockDirectory,
  recordPrecision,
  removeStartUpCaches,
} from './data-directory.js';
import { Database, type DatabaseParts } from './database.js';
import type { Environment, Extension } from './environment.js';
import { Maintenance } from './maintenance/maintenance.js';
import { openBesideWriter, openStore } from './open-store.js';
import { type Options, resolveOptions, type Settings } from './options.js';
import { settleStagedBlocks } from './staging.js';
import type { Time } from './time-scale.js';

/**
 * Opens a data directory, which is created if need be, and locks it against other writers. With no
 * directory, everything is kept in memory.
 */
export function open(
  directory: string | undefined,
  options: Options & { precision: 'ns' },
): Promise<Database<bigint>>;
export function open(directory?: string, options?: Options): Promise<Database>;
export async function open(directory?: string, options: Options = {}): Promise<Database<Time>> {
  return new Database(await openParts(directory, options));
}

/**
 * What `open` does, for those who build on it: in another environment, or with extensions. Give
 * the result to the constructor of `Database`.
 */
export async function openParts(
  directory: string | undefined,
  options: Options,
  environment?: Environment,
  extensions: readonly Extension[] = [],
): Promise<DatabaseParts> {
  const settings = resolveOptions(options);
  const snapshotFs = environment?.fs ?? diskFileSystem;
  if (directory === undefined) {
    if (settings.readOnly) throw invalid('the directory', directory, 'a path if readOnly is set');
    const memory = { ...environment, fs: new MemoryFileSystem({ alwaysSynced: true }) };
    return {
      snapshotFs,
      ...(await openWritable(memory, '/memory', settings, options, extensions)),
    };
  }
  // Absolute, so that a later change of the working directory cannot redirect writes.
  const path = resolve(checkPath(directory));
  const place = environment ?? { fs: diskFileSystem };
  if (!settings.readOnly) {
    return { snapshotFs, ...(await openWritable(place, path, settings, options, extensions)) };
  }
  checkReadable(place.fs, path);
  checkPrecision(place.fs, path, settings.scale);
  return { snapshotFs, store: await openBesideWriter(place, path, settings, options) };
}

async function openWritable(
  environment: Environment,
  directory: string,
  settings: Settings,
  options: Options,
  extensions: readonly Extension[],
): Promise<Omit<DatabaseParts, 'snapshotFs'>> {
  const { fs } = environment;
  const lock = lockDirectory(fs, directory);
  let parts: Omit<DatabaseParts, 'snapshotFs'> | undefined;
  try {
    if (checkPrecision(fs, directory, settings.scale))
      recordPrecision(fs, directory, settings.scale);
    settleStagedBlocks(fs, directory);
    const store = await openStore(environment, directory, settings, options);
    const maintenance = new Maintenance(store, extensions);
    parts = { store, writing: { lock, maintenance } };
    removeStartUpCaches(fs, directory);
    await maintenance.start(options);
    return parts;
  } catch (error) {
    // The failure that led here is the one to report.
    if (parts === undefined) lock.release();
    else
      await new Database({ ...parts, snapshotFs: fs })
        .close({ signal: AbortSignal.abort() })
        .catch(() => undefined);
    throw error;
  }
}
