import { TsdbError } from '@sediment-tsdb/bytes';
import { type Database, type Options, readPrecision, type Time } from '@sediment-tsdb/db';
import { diskFileSystem } from '@sediment-tsdb/fs';
import { open } from '@sediment-tsdb/main';
import { markFailed } from './exit.js';
import { interruptSignal } from './interrupt.js';
import { withProgress } from './progress.js';
import { warn } from './terminal.js';

export type AnyDatabase = Database<Time>;

/** Refuses a path that is not a folder, since opening it to write would create one. */
export function checkDirectory(directory: string): void {
  if (diskFileSystem.stat(directory)?.isDirectory) return;
  throw new TsdbError('IO', 'there is no such directory. Check the path.', { file: directory });
}

/**
 * Runs `use` on a data directory or one block, and changes no byte of it. If a block cannot be
 * read the rest is served, and the command exits with 1.
 */
export async function withReadOnly<Result>(
  directory: string,
  use: (db: AnyDatabase) => Result | Promise<Result>,
  options: Options = {},
): Promise<Result> {
  checkDirectory(directory);
  const precision = readPrecision(directory);
  const db: AnyDatabase = await withProgress((task) =>
    open(directory, { precision, ...LOGGING, ...task, ...options, readOnly: true }),
  );
  try {
    if (db.stats().unreadableBlocks.length > 0) markFailed();
    return await use(db);
  } finally {
    await db.close({ signal: interruptSignal() });
  }
}

/** Sends what a database logs to standard error. Anything worse than a warning fails the command. */
export const LOGGING: Pick<Options, 'logger' | 'onError'> = {
  logger: { info() {}, warn, error: warn },
  onError: markFailed,
};

/** For commands that handle downsampled blocks, to which the database's warning does not apply. */
export const OWN_DOWNSAMPLING_WARNING: Pick<Options, 'logger'> = {
  logger: {
    info() {},
    warn: (message) => void (/^block \w+ is downsampled/.test(message) || warn(message)),
    error: warn,
  },
};
