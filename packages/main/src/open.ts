import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { RollupStats, RollupTier } from '@sediment-tsdb/analytics';
import type * as core from '@sediment-tsdb/db';
import { openWith } from '@sediment-tsdb/db';
import type { RemoteWriteOptions, RemoteWriteStats } from '@sediment-tsdb/remote';

export interface Options extends core.Options {
  /** Summarises samples before retention removes them, finest tier first. Default: none. */
  readonly rollups?: readonly RollupTier[];
  /** Sends every commit to one or more remote write receivers. Default: none. */
  readonly remoteWrite?: RemoteWriteOptions;
}

export interface Stats extends core.Stats {
  /** Present if the database has roll-ups: one entry for each tier. */
  readonly rollups?: readonly RollupStats[];
  /** Present with the `remoteWrite` option: one entry for each receiver. */
  readonly remoteWrite?: readonly RemoteWriteStats[];
}

export interface Database<T extends core.Time = number> extends core.Database<T> {
  stats(): Stats;
}

/**
 * Opens a data directory, which is created if need be, and locks it against other writers. With no
 * directory, everything is kept in memory.
 */
export function open(
  directory: string | undefined,
  options: Options & { precision: 'ns' },
): Promise<Database<bigint>>;
export function open(directory?: string, options?: Options): Promise<Database>;
export async function open(
  directory?: string,
  options: Options = {},
): Promise<Database<core.Time>> {
  // `db` says what is wrong with options that are no object.
  if (typeof options !== 'object' || options === null || Array.isArray(options)) {
    return openWith(directory, options, {});
  }
  const { rollups, remoteWrite, ...rest } = options;
  const extensions = [];
  // Roll-ups that are there must be reached by queries, deletions and snapshots in any case.
  if (rollups !== undefined || hasRollups(directory)) {
    extensions.push((await import('@sediment-tsdb/analytics')).rollups(rollups ?? []));
  }
  if (remoteWrite !== undefined) {
    extensions.push((await import('@sediment-tsdb/remote')).replication(remoteWrite));
  }
  return openWith(directory, rest, { extensions });
}

/** A wrong path has none, and opening it will say what is wrong. */
function hasRollups(directory: unknown): boolean {
  return typeof directory === 'string' && existsSync(join(directory, 'rollups'));
}
