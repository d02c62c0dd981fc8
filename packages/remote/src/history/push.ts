import { resolve } from 'node:path';
import { hasCode, type TaskOptions, TsdbError } from '@sediment-tsdb/bytes';
import { type Duration, type Logger, open, readPrecision } from '@sediment-tsdb/db';
import { diskFileSystem } from '@sediment-tsdb/fs';
import { parseDuration } from '@sediment-tsdb/labels';
import { checkMilliseconds, flag, invalid } from '../arguments.js';
import { PositionFile, positionPath } from '../send/position-file.js';
import { SavePace } from '../send/save-pace.js';
import { type SendCounts, Sender, type SendPolicy } from '../send/sender.js';
import { type ReceiverOptions, resolveTarget, type Target } from '../send/target.js';
import { History, type SavedHistory } from './history.js';
import { storedSpan } from './window-reader.js';

export interface PushOptions extends ReceiverOptions, TaskOptions {
  /** In milliseconds. Both ends are included. */
  readonly minTime?: number;
  readonly maxTime?: number;
  /** Where to keep the position. Default: a file in `remote-write/` of the directory. */
  readonly positionFile?: string;
  /** Forgets the position, and sends everything. Default: `false`. */
  readonly restart?: boolean;
  /** Goes on past samples that the receiver refuses. Default: `false`, which stops at the first. */
  readonly skipRefused?: boolean;
  /** How long to keep trying a receiver that is down. Default: `'1m'`. */
  readonly retryFor?: Duration;
  /** Default: silent. */
  readonly logger?: Logger;
}

export interface PushResult extends SendCounts {
  /** Whether it went on from the position of an earlier push. */
  readonly resumed: boolean;
  /** Blocks that were left out because their meta.json cannot be read. */
  readonly unreadableBlocks: readonly string[];
}

interface PushPosition {
  /** The times that `history` and what was sent cover between them. */
  readonly covered: { readonly minTime: number; readonly maxTime: number };
  readonly history: SavedHistory;
  readonly doubtful: number;
}

const KEYS = [
  ...['minTime', 'maxTime', 'positionFile', 'restart', 'skipRefused', 'retryFor'],
  ...['logger', 'signal', 'onProgress'],
];

/**
 * Sends the samples of a data directory or a block by remote write, oldest first. It takes no lock.
 * After a failure, an abort or a kill, the same call goes on where it stopped. After success, it
 * sends only times that no earlier call covered.
 */
export async function push(directory: string, options: PushOptions): Promise<PushResult> {
  const target = resolveTarget(options, KEYS);
  const { minTime = -Infinity, maxTime = Infinity, signal, onProgress, logger } = options;
  if (!(typeof minTime === 'number' && typeof maxTime === 'number' && minTime <= maxTime)) {
    throw invalid('minTime and maxTime', 'milliseconds, the first at most the second');
  }
  const restart = flag('restart', options.restart, false);
  const sender = new Sender(target, pushPolicy(options));
  checkMilliseconds(readPrecision(directory));
  const db = await open(directory, { readOnly: true, signal, onProgress, logger });
  try {
    const path = options.positionFile ?? positionPath(directory, 'push', positionKey(target));
    const file = new PositionFile<PushPosition>(diskFileSystem, resolve(path));
    const saved = restart ? undefined : withAdvice(() => file.read(), 'Push with --restart.');
    const stored = storedSpan(db);
    const wanted = {
      minTime: Math.max(stored.minTime, Math.ceil(minTime)),
      maxTime: Math.min(stored.maxTime, Math.floor(maxTime)),
    };
    const { history, covered } = extend(saved, wanted);
    const pace = new SavePace(sender);
    sender.doubtful = saved?.doubtful ?? 0;
    const save = (doubtful: number, isDurable?: boolean): Promise<void> =>
      file.write({ covered, history: history.save(), doubtful }, isDurable);
    await save(sender.doubtful, true).catch((error) => {
      throw advise(error, 'Keep the position elsewhere with --position-file.');
    });
    await save(pace.maxUnsaved);

    const start = history.minTime;
    const total = covered.maxTime + 1 - start;
    try {
      await history.send(db, sender, signal, async () => {
        onProgress?.({ stage: 'push', done: Math.min(history.minTime - start, total), total });
        if (pace.isDue()) await save(pace.maxUnsaved);
      });
      sender.doubtful = 0;
    } finally {
      await save(sender.doubtful, true);
    }
    const unreadableBlocks = db.stats().unreadableBlocks.map(({ ulid }) => ulid);
    return { ...sender.counts, resumed: saved !== undefined, unreadableBlocks };
  } finally {
    sender.connection.close();
    await db.close();
  }
}

/** What makes two pushes the same. Credentials may change between them, and a tenant may not. */
function positionKey({ name, selectors, externalLabels, headers }: Target): string {
  const tenant = Object.entries(headers).filter(([header]) => /orgid|tenant/.test(header));
  return JSON.stringify([name, selectors, externalLabels, tenant]);
}

/** Adds the wanted times that an earlier push did not cover. One that lies apart starts afresh. */
function extend(
  saved: PushPosition | undefined,
  wanted: PushPosition['covered'],
): { history: History; covered: PushPosition['covered'] } {
  const earlier = saved?.covered;
  const history = new History(saved?.history);
  if (wanted.minTime > wanted.maxTime) return { history, covered: earlier ?? wanted };
  if (!earlier || earlier.minTime > wanted.maxTime + 1 || earlier.maxTime < wanted.minTime - 1) {
    const fresh = new History();
    fresh.backlog.add(wanted);
    return { history: fresh, covered: wanted };
  }
  history.backlog.add({ minTime: wanted.minTime, maxTime: earlier.minTime - 1 });
  history.backlog.add({ minTime: earlier.maxTime + 1, maxTime: wanted.maxTime });
  const minTime = Math.min(earlier.minTime, wanted.minTime);
  return { history, covered: { minTime, maxTime: Math.max(earlier.maxTime, wanted.maxTime) } };
}

function pushPolicy({ retryFor = '1m', skipRefused, logger }: PushOptions): SendPolicy {
  const retryForMs = parseDuration(retryFor);
  const goesOn = flag('skipRefused', skipRefused, false);
  let failingSince = 0;
  let hasWarned = false;
  return {
    isBackground: false,
    onFailure({ error, isTransient }, failuresInARow) {
      if (failuresInARow === 1) failingSince = performance.now();
      if (!isTransient || performance.now() - failingSince >= retryForMs) throw error;
      if (failuresInARow === 1) logger?.warn(`${error.message}. Trying again.`);
    },
    onRefusal(error) {
      if (!goesOn) {
        const advice = 'Let the receiver take old samples and push again, or use --skip-refused.';
        throw advise(error, advice);
      }
      if (!hasWarned) logger?.warn(error.message);
      hasWarned = true;
    },
  };
}

function advise(error: unknown, advice: string): unknown {
  if (!hasCode(error, 'IO', 'CORRUPTION')) return error;
  return new TsdbError(error.code, `${error.reason.replace(/\.$/, '')}. ${advice}`, error);
}

function withAdvice<Result>(work: () => Result, advice: string): Result {
  try {
    return work();
  } catch (error) {
    throw advise(error, advice);
  }
}
