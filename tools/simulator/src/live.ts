import { ACTIONS, readOnly } from './actions.js';
import { FAULT_KINDS } from './faults.js';
import { DIRECTORY, type Life } from './life.js';
import { Session } from './session.js';
import { readEverything } from './values.js';
import { append, commit, importBlocks } from './writing.js';

const REOPEN_RATE = 0.04;
/** Each life has its own mix of actions, since an even mix seldom reaches a rare state. */
const EMPHASES = [1, 1, 1, 4];

/** Recovers, acts at random, and closes. It throws at the first broken promise. */
export async function live(life: Life): Promise<void> {
  const { random, birth, loop, variant } = life;
  const names = Object.entries(ACTIONS)
    .filter(([name]) => !variant.without?.includes(name))
    .flatMap(([name, [weight]]) => Array<string>(weight * random.pick(EMPHASES)).fill(name));
  await inspectRemains(life);
  if (birth.fault === 'random' && random.chance(0.2)) {
    life.faults.arm(random.pick(FAULT_KINDS), random.integer(1, 60));
  }
  let session = await open(life);
  for (let step = 0; step < birth.steps && session !== undefined; step++) {
    if (random.chance(REOPEN_RATE)) {
      await close(session);
      if (random.chance(0.4) && !variant.without?.includes('import')) {
        life.count('import');
        importBlocks(life);
      }
      session = await open(life);
      continue;
    }
    const name = random.pick(names);
    life.count(name);
    await ACTIONS[name][1](session);
    for (let turns = random.pick([0, 1, 3, 10, 100]); turns > 0 && (await loop.turn()); turns--);
    life.throwViolation();
  }
  if (session !== undefined) await end(session);
  life.throwViolation();
  const { failures, failedCleanUps } = life.faults;
  if (failures > failedCleanUps && life.notices === 0) throw new Error('a failure went untold');
}

/** Checks what a crash left, before any writer has touched it. */
async function inspectRemains(life: Life): Promise<void> {
  const { model, loop, random } = life;
  const { memory } = life.disk;
  if (life.birth.crashes.length === 0) return;
  for (const { directory, check } of life.snapshots) {
    if (check === undefined && memory.stat(directory) === undefined) continue;
    await loop.finish(readOnly(life, directory, check ?? readEverything));
    life.count('snapshots checked');
  }
  life.snapshots = [];
  if (random.chance(0.1) && memory.stat(DIRECTORY) !== undefined) {
    model.check(await loop.finish(readOnly(life, DIRECTORY, readEverything)), model.present);
  }
}

/** Opens until it works. It gives nothing if the life cannot go on. */
async function open(life: Life): Promise<Session | undefined> {
  for (;;) {
    if (life.disk.memory.hasLostWrites) {
      life.crash('power cut');
      return undefined;
    }
    const session = await Session.open(life);
    life.throwViolation();
    if (session !== undefined) return session;
    await checkReleased(life);
    await life.heal();
  }
}

async function close(session: Session): Promise<void> {
  const { life, db } = session;
  const { flushes, merges } = life.unobserved(() => db.stats().compaction);
  if (flushes > 0) life.count('sessions that flushed');
  if (merges > 0) life.count('sessions that merged');
  life.count('close');
  await session.close();
  await checkReleased(life);
}

/** With the disk sound again, the database must work as if nothing had happened. */
async function end(session: Session): Promise<void> {
  const { life, db, options } = session;
  const { model, loop, environment, variant } = life;
  const isPlanned = typeof life.birth.fault === 'object';
  if (!isPlanned) life.faults.end('pending');
  await life.heal();
  commit(session, append(session));
  session.start(() => db.sync(), session.durabilityPoint());
  await session.finishTasks();
  model.check(
    life.unobserved(() => readEverything(db)),
    model.present,
  );
  if (variant.invariant !== undefined && !isPlanned) {
    const inspection = { db, directory: DIRECTORY, environment, options, model };
    await loop.finish(Promise.resolve(variant.invariant(inspection)));
  }
  await close(session);
  if (life.faults.failures > 0) life.crash();
}

async function checkReleased({ loop, disk }: Life): Promise<void> {
  for (const { path } of disk.handles) throw new Error(`${path} is left open`);
  await loop.idle();
  if (loop.timerCount > 0) throw new Error('a timer is left running');
}
