import { BlockWriter, OUT_OF_ORDER_HINT } from '@sediment-tsdb/block';
import { type ErrorCode, finishTask, hasCode } from '@sediment-tsdb/bytes';
import { encodeChunks, SampleBuffer } from '@sediment-tsdb/chunkenc';
import { stageBlocks } from '@sediment-tsdb/db';
import { toLabelList } from '@sediment-tsdb/labels';
import { DIRECTORY, type Life } from './life.js';
import type { Write } from './model.js';
import { doomOldWrites, type Pending, type Session } from './session.js';
import {
  appendPoint,
  describePoint,
  FIRST_HISTOGRAM,
  labelsOf,
  type Point,
  STALE,
  startTimeOf,
} from './values.js';

const MAX_APPENDERS = 3;
const LIVE_SERIES = 5;
const MAX_LATENESS = 1500;

/** Gives a few points to one of the open appenders, or to a new one. */
export function append(session: Session, pending: Pending = chooseAppender(session)): Pending {
  const { life, options } = session;
  const { random, model } = life;
  life.clock += random.integer(1, 200);
  const isTidy = random.chance(0.65);
  const refusals: ErrorCode[] =
    options.outOfOrderWindow === undefined ? [] : ['TOO_OLD', 'OUT_OF_ORDER', 'OUT_OF_BOUNDS'];
  for (let left = random.integer(1, 6); left > 0; left--) {
    const point = drawPoint(life, life.clock++, isTidy);
    try {
      const ref = random.chance(0.7) ? life.refs.get(point.series) : undefined;
      life.refs.set(point.series, appendPoint(pending.appender, point, ref));
    } catch (error) {
      if (hasCode(error, 'DUPLICATE_SAMPLE', ...refusals)) continue;
      throw error;
    }
    life.variant.trace?.(`  ${describePoint(point)}`);
    // Only a value that was never written before shows that its commit is there.
    const isWitness = point.code === life.serial && !point.isExemplar;
    const write = model.add(point, isWitness ? pending.group : undefined);
    pending.writes.push(write);
    if ([...session.deletions].some((covers) => covers(write))) model.mark('doomed', [write]);
  }
  doomOldWrites(life, options);
  return pending;
}

export function commit(session: Session, pending: Pending = chooseAppender(session)): void {
  const { life, options } = session;
  const { model, faults } = life;
  const { appender, writes } = takeAppender(session, pending);
  const { failures } = faults;
  model.mark('begun', writes);
  try {
    appender.commit();
  } catch (error) {
    life.notice(error);
    life.count('commits that threw');
    // If the disk also refuses to take the write back, a crash may find it.
    if (faults.failures - failures < 2) model.mark('gone', writes);
    else pending.group.isAtomic = false;
    life.maybeCrash();
    return;
  }
  model.mark('acknowledged', writes);
  if (options.sync === 'commit') model.mark('durable', writes);
  if (life.random.chance(0.3)) life.maybeCrash();
}

export function rollBack(session: Session): void {
  takeAppender(session, chooseAppender(session)).appender.rollback();
}

/** Adds two blocks at once to the closed directory. */
export function importBlocks(life: Life): void {
  const { model, random } = life;
  const group = { isAtomic: true };
  const writes = [0, 1].map((series) => {
    const time = life.clock - random.integer(0, MAX_LATENESS);
    return model.add({ series, time, code: life.nextSerial(), isExemplar: false }, group);
  });
  try {
    const staged = stageBlocks(DIRECTORY, life.disk);
    try {
      for (const write of writes) writeBlock(life, staged.directory, write);
      if (random.chance(0.1)) return;
      model.mark('begun', writes);
      staged.commit();
    } finally {
      staged.discard();
    }
    model.mark('acknowledged', writes);
    model.mark('durable', writes);
    life.maybeCrash();
  } catch (error) {
    life.notice(error);
  }
}

function writeBlock(life: Life, directory: string, write: Write): void {
  const samples = new SampleBuffer(1);
  samples.push(write.time, write.code);
  samples.setStartTime(0, startTimeOf(write));
  const writer = new BlockWriter(life.environment, directory);
  try {
    writer.addSeries(toLabelList(labelsOf(write.series)), encodeChunks(samples));
    finishTask(writer.finish({ compaction: { hints: [OUT_OF_ORDER_HINT] } }));
  } finally {
    writer.abort();
  }
}

/** A tidy point is in order. Series come and go as the clock moves. */
function drawPoint(life: Life, now: number, isTidy: boolean): Point {
  const { random, model } = life;
  const generation = Math.abs(Math.floor(now / 1500)) % 4;
  const series = random.integer(0, LIVE_SERIES - 1) + (random.chance(0.3) ? generation : 0);
  const serial = life.nextSerial();
  if (random.chance(0.05)) return { series, time: now, code: serial, isExemplar: true };
  const isHistogram = random.chance(series === 3 ? 0.8 : 0.03);
  const code = random.chance(0.04) ? STALE : serial + (isHistogram ? FIRST_HISTOGRAM : 0);
  const point = { series, time: now, code, isExemplar: false };
  if (isTidy || random.chance(0.4)) return point;
  const earlier = model.writes.at(-random.pick([1, 2, 5, 30]));
  if (earlier === undefined || earlier.isExemplar || random.chance(0.6)) {
    return { ...point, time: now - random.integer(1, MAX_LATENESS) };
  }
  if (random.chance(0.5)) return { ...point, series: earlier.series, time: earlier.time };
  // Its twin can no longer tell which of the two commits is there.
  if (earlier.group !== undefined) earlier.group.isAtomic = false;
  return earlier;
}

function chooseAppender(session: Session): Pending {
  const { appenders, life, db } = session;
  if (appenders.length === 0 || (appenders.length < MAX_APPENDERS && life.random.chance(0.5))) {
    appenders.push({ appender: db.appender(), group: { isAtomic: true }, writes: [] });
  }
  return life.random.pick(appenders);
}

function takeAppender({ appenders }: Session, pending: Pending): Pending {
  return appenders.splice(appenders.indexOf(pending), 1)[0];
}
