import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Database, Logger, Time } from '@sediment-tsdb/db';
import type { Source } from './source.js';

/** Opening replays the log. Resting this many times as long keeps that to a fifth of a core. */
const REST_PER_OPENING = 4;

export interface Following {
  readonly directory: string;
  readonly intervalMs: number;
  readonly logger: Logger;
  open(signal?: AbortSignal): Promise<Database<Time>>;
}

interface View {
  readonly db: Database<Time>;
  readonly fingerprint: string;
  /** Its requests, and the source itself while this is the newest view. */
  users: number;
}

/**
 * A read-only database sees its directory as of opening. This opens it anew when a writer has
 * changed it, and closes the old view once its last request has ended.
 */
export class FollowingSource implements Source {
  freshAtMs: number;
  private readonly following: Following;
  private readonly stopping = new AbortController();
  private readonly loop: Promise<void>;
  private view: View;

  private constructor(following: Following, view: View, freshAtMs: number) {
    this.following = following;
    this.view = view;
    this.freshAtMs = freshAtMs;
    this.loop = this.follow();
  }

  static async open(following: Following): Promise<FollowingSource> {
    const startMs = Date.now();
    const fingerprint = fingerprintOf(following.directory);
    const view = { db: await following.open(), fingerprint, users: 1 };
    return new FollowingSource(following, view, startMs);
  }

  async use<Result>(work: (db: Database<Time>) => Result | Promise<Result>): Promise<Result> {
    const { view } = this;
    view.users++;
    try {
      return await work(view.db);
    } finally {
      await release(view);
    }
  }

  async close(): Promise<void> {
    this.stopping.abort();
    await this.loop;
    await release(this.view);
  }

  private async follow(): Promise<void> {
    const { intervalMs, logger } = this.following;
    const { signal } = this.stopping;
    let lastFailure = '';
    for (let restMs = 0; !signal.aborted; ) {
      let startMs = Date.now();
      try {
        await sleep(Math.max(intervalMs, restMs), undefined, { signal });
        startMs = Date.now();
        await this.refresh();
        this.freshAtMs = startMs;
        lastFailure = '';
      } catch (error) {
        const failure = `cannot reopen the directory, so answers are going stale: ${error}`;
        if (!signal.aborted && failure !== lastFailure) logger.error(failure);
        lastFailure = failure;
      }
      restMs = REST_PER_OPENING * (Date.now() - startMs);
    }
  }

  private async refresh(): Promise<void> {
    // Taken first, so that a change made while opening is seen next time.
    const fingerprint = fingerprintOf(this.following.directory);
    if (fingerprint === this.view.fingerprint) return;
    const old = this.view;
    this.view = { db: await this.following.open(this.stopping.signal), fingerprint, users: 1 };
    await release(old);
  }
}

async function release(view: View): Promise<void> {
  if (--view.users === 0) await view.db.close();
}

/** Changes with every commit, block and deletion: each shows in a folder or a segment of a log. */
function fingerprintOf(directory: string): string {
  const folders = [directory, join(directory, 'wal'), join(directory, 'wbl')];
  return folders
    .flatMap((folder) => {
      try {
        return readdirSync(folder).map((name) => {
          const { size, mtimeMs } = statSync(join(folder, name));
          return `${name} ${size} ${mtimeMs}`;
        });
      } catch (error) {
        // A log may be absent, and anything worse is for the opening to report.
        return String(error);
      }
    })
    .join();
}
