import type { Block } from '@sediment-tsdb/block';
import { TsdbError } from '@sediment-tsdb/bytes';
import type { Extension, ExtensionHost } from '@sediment-tsdb/db';
import { checkMilliseconds, flag, invalid } from '../arguments.js';
import { type ReceiverOptions, resolveTarget } from '../send/target.js';
import { Follower } from './follower.js';
import { Logs } from './logs.js';

export interface RemoteWriteTarget extends ReceiverOptions {
  /** Whether a receiver that is new also gets what is already stored. Default: `false`. */
  readonly sendHistory?: boolean;
}

/** One receiver or several. */
export type RemoteWriteOptions =
  string | URL | RemoteWriteTarget | readonly (string | URL | RemoteWriteTarget)[];

/**
 * The extension that sends every commit to each receiver by remote write, at least once and in the
 * order of each series. Wrong options throw at once.
 */
export function replication(
  options: RemoteWriteOptions,
): (host: ExtensionHost) => Promise<Extension> {
  const receivers = [options].flat().map((item) => {
    const receiver = typeof item === 'string' || item instanceof URL ? { url: item } : item;
    const target = resolveTarget(receiver, ['sendHistory']);
    return { target, sendHistory: flag('sendHistory', receiver.sendHistory, false) };
  });
  if (new Set(receivers.map(({ target }) => target.name)).size < receivers.length) {
    throw invalid('name', 'given, and differ, for receivers that share a URL');
  }

  return async (host) => {
    if (host.options.readOnly) throw invalid('remoteWrite', 'left out if readOnly is set');
    checkMilliseconds(host.db.precision);
    const logs = new Logs(host.environment.fs, host.directory);
    const followers = receivers.map(({ target }) => new Follower(host, logs, target));
    for (const [i, follower] of followers.entries()) await follower.open(receivers[i].sendHistory);
    for (const follower of followers) follower.start();
    return {
      afterCommit() {
        for (const follower of followers) follower.afterCommit();
      },
      async beforeLogRemoval(directory, through) {
        const log = directory === logs.directories.main ? 'main' : 'late';
        await Promise.all(followers.map((follower) => follower.beforeLogRemoval(log, through)));
        if (log === 'main') await logs.catalog.restart();
      },
      async beforeExpiry(blocks) {
        for (const follower of followers) reportExpiry(host, follower, blocks);
      },
      stats: () => ({ remoteWrite: followers.map((follower) => follower.stats()) }),
      async close() {
        await Promise.all(followers.map((follower) => follower.drain()));
        logs.catalog.close();
        const results = await Promise.allSettled(followers.map((follower) => follower.close()));
        for (const result of results) if (result.status === 'rejected') throw result.reason;
      },
    };
  };
}

/** Retention has the last word: a receiver that never returns must not fill the disk. */
function reportExpiry(host: ExtensionHost, follower: Follower, blocks: readonly Block[]): void {
  const { history } = follower.ledger;
  const lost = blocks.filter(({ meta }) => history.overlaps(meta.minTime, meta.maxTime - 1));
  if (lost.length === 0) return;
  const end = Math.max(...lost.map(({ meta }) => meta.maxTime));
  const reason = `retention is removing samples from before ${end} that ${follower.target.name} has not got. To outlast such an outage, keep data longer.`;
  host.report(new TsdbError('LIMIT_EXCEEDED', reason));
}
