import { join } from 'node:path';
import { type BlockMeta, readBlockMeta } from '@sediment-tsdb/block';
import { hasCode } from '@sediment-tsdb/bytes';
import {
  type Appender,
  type Database,
  type Extension,
  type Options,
  openWith,
  type Setup,
} from '@sediment-tsdb/db';
import { checkNoLeftovers, surveyChunksHead } from './disk-checks.js';
import { DIRECTORY, type Life } from './life.js';
import type { Filter, Group, Write } from './model.js';
import { drawOptions } from './scenario.js';
import { readEverything } from './values.js';

/** An appender, and what has been given to it since its last commit. */
export interface Pending {
  readonly appender: Appender;
  readonly group: Group;
  readonly writes: Write[];
}

/** A writable database from its opening to its close, and what is in flight on it. */
export class Session {
  readonly life: Life;
  readonly db: Database;
  readonly options: Options;
  readonly appenders: Pending[] = [];
  /** Each reads on in a query that is being held open, and says whether it has ended. */
  readonly queries: (() => boolean)[] = [];
  /** What the deletions in flight cover. */
  readonly deletions: Set<Filter> = new Set();
  readonly cancellers: AbortController[] = [];
  isClosing = false;
  private readonly failuresBefore: number;
  private readonly tasks = new Set<Promise<void>>();

  /** Opens the directory and checks all that it holds. It gives nothing if the disk fails. */
  static async open(life: Life): Promise<Session | undefined> {
    const { random, variant, model, loop, environment } = life;
    const { failures } = life.faults;
    const drawn = drawOptions(random);
    const options = variant.adjustOptions?.(drawn, random) ?? drawn;
    const chunks = surveyChunksHead(life.disk.memory, DIRECTORY);
    const warnings: string[] = [];
    const warn = (message: string): void => {
      if (message.includes('cannot')) life.notices++;
      warnings.push(message);
    };
    const reporting = {
      logger: {
        info: (message: string) => watchRetention(life, options, message),
        warn,
        error() {},
      },
      onError: (error: unknown) => life.notice(error),
    };
    const extensions = withWatcher(life, options);
    life.count('opens');
    variant.trace?.(JSON.stringify(options));
    doomOldWrites(life, options);
    let db: Database;
    try {
      const opening = openWith(
        DIRECTORY,
        { ...options, ...reporting },
        { environment, extensions },
      );
      db = (await loop.finish(opening)) as Database;
    } catch (error) {
      life.notice(error);
      return undefined;
    }
    const isRebuilt = warnings.some((message) => message.includes('rebuilt'));
    if (chunks.inOrder > 0) life.count(isRebuilt ? 'chunks_head rebuilt' : 'chunks_head reused');
    if (chunks.late > 0) life.count('late samples spilled');
    if (warnings.some((message) => message.includes('cut off'))) life.count('torn tails');

    const points = life.unobserved(() => readEverything(db));
    model.check(points, model.present);
    model.settle(points);
    life.maybeCrash();
    return new Session(life, db, options, failures);
  }

  private constructor(life: Life, db: Database, options: Options, failuresBefore: number) {
    this.life = life;
    this.db = db;
    this.options = options;
    this.failuresBefore = failuresBefore;
  }

  /** Lets `work` run beside later actions. `onSuccess` notes what it has promised. */
  readonly start = (
    work: (signal: AbortSignal) => Promise<unknown>,
    onSuccess?: () => void,
  ): void => {
    const { life } = this;
    const canceller = new AbortController();
    this.cancellers.push(canceller);
    const task = work(canceller.signal)
      .then(
        () => {
          onSuccess?.();
          life.maybeCrash();
        },
        (error) => {
          if (!(canceller.signal.aborted && hasCode(error, 'ABORTED'))) life.notice(error);
        },
      )
      .catch((error) => life.violate(error))
      .finally(() => {
        this.tasks.delete(task);
        this.cancellers.splice(this.cancellers.indexOf(canceller), 1);
      });
    this.tasks.add(task);
  };

  /** Call the result once all commits so far are promised to be durable. */
  durabilityPoint(): () => void {
    const { model } = this.life;
    const { tick } = model;
    return () => model.mark('durable', (write) => write.acknowledged <= tick);
  }

  /** Waits for all that has been started. */
  async finishTasks(): Promise<void> {
    await this.life.loop.finish(Promise.all(this.tasks));
    this.life.throwViolation();
  }

  async close(): Promise<void> {
    const { life, db } = this;
    for (const readOn of this.queries.splice(0)) while (!readOn());
    if (life.random.chance(0.2)) life.unobserved(() => db.select().next());
    this.isClosing = true;
    const signal = life.random.chance(0.5) ? AbortSignal.abort() : undefined;
    this.start(() => db.close({ signal }), this.durabilityPoint());
    await this.finishTasks();
    // What a failure leaves may stay until the next open.
    if (life.faults.failures === this.failuresBefore) {
      checkNoLeftovers(life.disk.memory, DIRECTORY);
    }
  }
}

/** Marks what retention by age is free to take. */
export function doomOldWrites(life: Life, { retention, retentionRules }: Options): void {
  if (retention === undefined) return;
  const ofOdd = Number(retentionRules?.[0].retention ?? Infinity);
  life.model.mark('doomed', ({ series, time, isExemplar }) => {
    if (series % 2 === 1 && time < life.clock - ofOdd) return true;
    return !isExemplar && time < life.clock - Number(retention);
  });
}

/** Retention by size is free to take any block, so the model is told which. */
function doomBlocks(life: Life, { retentionSize }: Options, metas: readonly BlockMeta[]): void {
  if (retentionSize === undefined) return;
  life.model.mark('doomed', ({ time, isExemplar }) => {
    return !isExemplar && metas.some(({ minTime, maxTime }) => time >= minTime && time < maxTime);
  });
}

function watchRetention(life: Life, options: Options, message: string): void {
  const names = /^retention removes (.*)/.exec(message)?.[1].split(', ');
  if (names === undefined) return;
  life.count('expiries');
  const { memory } = life.disk;
  const folders = names.map((name) => join(DIRECTORY, name)).filter((path) => memory.stat(path));
  doomBlocks(
    life,
    options,
    folders.map((folder) => readBlockMeta(memory, folder)),
  );
}

/** An extension may remove blocks itself. Having one changes retention, so a bare run has none. */
function withWatcher(life: Life, options: Options): Setup['extensions'] {
  const { extensions } = life.variant;
  const watcher: Extension = {
    beforeExpiry: async (blocks) =>
      doomBlocks(
        life,
        options,
        blocks.map(({ meta }) => meta),
      ),
  };
  return extensions && [async () => watcher, ...extensions];
}
