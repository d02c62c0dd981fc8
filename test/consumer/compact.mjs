// Writes ten hours of samples, waits for the background to make a block, and reads them back.
import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { open } from 'sediment-tsdb';

const [directory] = process.argv.slice(2);
const problems = [];
let workers = 0;
process.on('worker', (worker) => {
  worker.once('online', () => workers++);
  worker.on('error', (error) => problems.push(String(error)));
});
const complain = (...details) => problems.push(details);
const logger = { debug() {}, info() {}, warn: complain, error: complain };

const db = await open(directory, { logger });
for (let minute = 0; minute < 600; minute++) {
  const appender = db.appender();
  for (let host = 0; host < 100; host++) {
    appender.append({ __name__: 'load', host: `host-${host}` }, minute * 60_000, minute);
  }
  appender.commit();
}
while (!readdirSync(directory).some((name) => /^[0-9A-Z]{26}$/.test(name))) {
  if (problems.length > 0) break;
  await sleep(50);
}
let samples = 0;
for (const series of db.select('load{host=~"host-[0-9]+"}')) {
  samples += series.samples().timestamps.length;
}
await db.close();
console.log(JSON.stringify({ samples, usedWorker: workers > 0, problems }));
