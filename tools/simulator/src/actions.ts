import { type Database, openWith } from '@sediment-tsdb/db';
import { FAULT_KINDS } from './faults.js';
import { FaultyDisk, isRead } from './faulty-disk.js';
import { DIRECTORY, type Life } from './life.js';
import type { Filter } from './model.js';
import type { Session } from './session.js';
import { type Point, readEverything, readSeries } from './values.js';
import { append, commit, rollBack } from './writing.js';

type Action = (session: Session) => unknown;

/** What a user does to an open database, and how often. */
export const ACTIONS: Readonly<Record<string, readonly [weight: number, action: Action]>> = {
  insert: [30, (session) => commit(session, append(session))],
  append: [5, (session) => append(session)],
  commit: [4, (session) => commit(session)],
  rollback: [1, rollBack],
  sync: [4, (session) => session.start(() => session.db.sync(), session.durabilityPoint())],
  flush: [3, flush],
  compact: [3, compact],
  delete: [5, deleteSome],
  purge: [1, ({ db, start }) => start((signal) => db.purge({ signal }))],
  snapshot: [1, snapshot],
  query: [4, beginQuery],
  'query step': [4, continueQuery],
  'read-only open': [1, readBesideWriter],
  cancel: [1, ({ cancellers }) => cancellers[0]?.abort()],
  wait: [3, wait],
  fault: [7, armFault],
  heal: [3, ({ life }) => life.heal()],
};

/** Opens a directory read-only, on a disk that does not fail and must not change. */
export async function readOnly<Result>(
  life: Life,
  directory: string,
  read: (db: Database) => Result,
): Promise<Result> {
  const fs = new FaultyDisk(life.disk.memory);
  fs.intercept = (call) => {
    if (!isRead(call)) throw new Error(`a reader called ${call.name} on ${call.path}`);
    return undefined;
  };
  const environment = { ...life.environment, fs };
  const db = (await openWith(directory, { readOnly: true }, { environment })) as Database;
  const result = read(db);
  await db.close();
  for (const { path } of fs.handles) throw new Error(`a reader left ${path} open`);
  return result;
}

function flush(session: Session): void {
  session.start((signal) => session.db.flush({ signal }), session.durabilityPoint());
}

function compact({ db, life, start }: Session): void {
  start(async (signal) => {
    const { skipped } = await db.compact({ signal, all: life.random.chance(0.3) });
    for (const { error } of skipped) throw error;
  });
}

/** It tries a second time after a failure, as a user would. */
function deleteSome(session: Session): void {
  const { db, life, deletions, start } = session;
  const { model } = life;
  const { selector, range, covers } = drawSelection(life);
  const { tick } = model;
  life.variant.trace?.(`  ${selector} ${JSON.stringify(range)}`);
  deletions.add(covers);
  model.mark('doomed', covers);
  const attempt = (signal: AbortSignal): Promise<void> => db.delete(selector, { ...range, signal });
  start(
    (signal) =>
      attempt(signal)
        .catch((error) => {
          if (signal.aborted || session.isClosing) throw error;
          life.notice(error);
          return attempt(signal);
        })
        .finally(() => deletions.delete(covers)),
    () => model.mark('gone', (write) => write.begun <= tick && covers(write)),
  );
}

function snapshot({ db, life, start }: Session): void {
  const { model } = life;
  const directory = `/backups/${life.nextSerial()}`;
  const from = model.tick;
  life.snapshots = [{ directory }];
  start(
    (signal) => db.snapshot(directory, { signal }),
    () => {
      const span = { from, to: model.tick };
      const check = (copy: Database): void =>
        model.check(readEverything(copy), span, (write) => !write.isExemplar);
      life.snapshots = [{ directory, check }];
    },
  );
}

function beginQuery({ db, life, queries }: Session): void {
  const { selector, range, covers } = drawSelection(life);
  const span = life.model.present;
  const points: Point[] = [];
  let results: ReturnType<Database['select']> | undefined;
  const readOn = (): boolean => {
    try {
      results ??= db.select(selector, range);
      const { done, value } = results.next();
      if (!done) points.push(...readSeries(value));
      if (!done) return false;
    } catch (error) {
      life.notice(error);
      return true;
    }
    life.model.check(points, span, (write) => !write.isExemplar && covers(write));
    return true;
  };
  if (!readOn()) queries.push(readOn);
}

function continueQuery({ queries }: Session): void {
  if (queries[0]?.()) queries.shift();
}

function readBesideWriter({ life, start }: Session): void {
  const { model } = life;
  const from = model.tick;
  start(async () => {
    const points = await readOnly(life, DIRECTORY, readEverything);
    model.check(points, { from, to: model.tick });
  });
}

/** Once the sync interval has passed, commits are durable with no call to `sync`. */
async function wait(session: Session): Promise<void> {
  const { life, options } = session;
  const markDurable = session.durabilityPoint();
  const milliseconds = life.random.pick([0, 1000, 60_000]);
  await life.loop.idle(milliseconds);
  if (!life.isAiling && Number(options.sync) <= milliseconds) markDurable();
  life.maybeCrash();
}

function armFault({ life }: Session): void {
  const { random } = life;
  if (life.birth.fault !== 'random') return;
  const only = random.pick([
    undefined,
    'write',
    'sync',
    'syncDirectory',
    'rename',
    'remove',
  ] as const);
  life.faults.arm(
    random.pick(FAULT_KINDS),
    random.integer(1, only ? random.pick([2, 8]) : 80),
    only,
  );
}

function drawSelection({ random, clock }: Life): {
  selector: string;
  range: { minTime?: number; maxTime?: number };
  covers: Filter;
} {
  const [a, b] = [random.integer(0, 6), random.integer(0, 6)];
  const [selector, matches] = random.pick<[string, (series: number) => boolean]>([
    ['{}', () => true],
    ['odd', (series) => series % 2 === 1],
    [`{id="${a}"}`, (series) => series === a],
    [`{id=~"${a}|${b}"}`, (series) => series === a || series === b],
  ]);
  const start = clock - random.integer(0, 2500);
  const range = random.chance(0.3)
    ? {}
    : { minTime: start, maxTime: start + random.integer(0, 1500) };
  const { minTime = -Infinity, maxTime = Infinity } = range;
  const covers: Filter = ({ series, time }) =>
    matches(series) && time >= minTime && time <= maxTime;
  return { selector, range, covers };
}
