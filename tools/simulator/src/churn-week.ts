/**
 * Runs a week of scrapes of short-lived series into the folder that it is given, on the real disk,
 * and prints what the process holds at the end of each day. It needs `--expose-gc` and Linux.
 */
import { readdirSync, readFileSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { type Database, openWith } from '@sediment-tsdb/db';
import { diskFileSystem, treeSize } from '@sediment-tsdb/fs';
import { seededRandom } from '@sediment-tsdb/harness';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
/** Each lives for an hour. */
const LIVE_SERIES = 400;
const SCRAPE_INTERVAL = 3 * MINUTE;

const [directory] = process.argv.slice(2);
const random = seededRandom(1);
let clock = 19_000 * DAY;
const options = {
  retention: '36h',
  blockDuration: '1h',
  maxExemplars: 500,
  onError: console.error,
};
const environment = { fs: diskFileSystem, now: () => clock };
const db = (await openWith(directory, options, { environment })) as Database;

function scrape(): void {
  const appender = db.appender();
  for (let slot = 0; slot < LIVE_SERIES; slot++) {
    const generation = Math.floor((clock / MINUTE + slot) / 60);
    const labels = { __name__: 'load', shard: String(slot % 10), pod: `pod-${slot}-${generation}` };
    const ref = appender.append(labels, clock, random());
    if (slot % 200 === 0) appender.appendExemplar(labels, { timestamp: clock, value: 1 }, ref);
    if (slot % 20 === 0) appender.setMetadata(labels, { type: 'gauge' }, ref);
  }
  appender.commit();
  db.insert({ metric: 'late', timestamp: clock - random.integer(1, 3 * HOUR), value: 1 });
}

/** One query runs to its end, and one is dropped half read. */
function query(): void {
  for (const series of db.select('load{shard="1"}', { minTime: clock - 2 * HOUR }))
    series.samples();
  db.select('load{shard="2"}').next();
}

async function measure(): Promise<object> {
  // A dropped query lets go of its blocks after one collection, and they are unmapped by the next.
  for (let round = 0; round < 3; round++) {
    globalThis.gc?.();
    await nextTurn();
  }
  const { heapUsed, arrayBuffers, rss } = process.memoryUsage();
  const maps = readFileSync('/proc/self/maps', 'utf8').split('\n');
  return {
    heapBytes: heapUsed + arrayBuffers,
    residentBytes: rss,
    descriptors: readdirSync('/proc/self/fd').length,
    mappings: maps.filter((line) => line.includes(directory)).length,
    diskBytes: treeSize(diskFileSystem, directory),
    headSeries: db.stats().head.series,
  };
}

for (const end = clock + 7 * DAY; clock < end; ) {
  clock += SCRAPE_INTERVAL;
  scrape();
  if (clock % HOUR === 0) {
    query();
    if (clock % (6 * HOUR) === 0) await db.delete('{shard="3"}', { minTime: clock - 2 * HOUR });
    // The clock runs far faster than background work could follow.
    await db.compact();
  }
  if (clock % DAY === 0) console.log(JSON.stringify(await measure()));
}
await db.close();
