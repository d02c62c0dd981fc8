// A program that replicates, for tests to kill. It goes on from the last sample that is stored, as
// far as each line of its input says, and answers with a line.
import { createInterface } from 'node:readline';
import { setTimeout } from 'node:timers/promises';
import { openWith } from '@sediment-tsdb/db';
import { replication } from '@sediment-tsdb/remote';

const START = Date.UTC(2024, 0, 1);
const STEP_MS = 60_000;
const SERIES = 40;

const [directory, ...urls] = process.argv.slice(2);
const extensions = [replication(urls.map((url) => ({ url, batchSize: 500 })))];
const db = await openWith(directory, {}, { extensions });
const [last] = db.latest('m{id="0"}');
let minute = last === undefined ? 0 : (last.timestamp - START) / STEP_MS + 1;

for await (const line of createInterface({ input: process.stdin })) {
  for (; minute < Number(line); minute++) {
    db.insert(
      Array.from({ length: SERIES }, (_, id) => ({
        metric: 'm',
        // Half of the series end each hour, and others begin.
        labels: { id: String(id), hour: id % 2 === 0 ? '' : String(Math.floor(minute / 60)) },
        timestamp: START + minute * STEP_MS + id,
        value: minute + id / 4,
      })),
    );
    if (minute % 5 === 0) await setTimeout(1);
  }
  await db.compact();
  console.log(JSON.stringify(db.stats().remoteWrite));
}
await db.close();
