/** Commits until it is killed. It prints the number of each commit that has returned. */
import { writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { open } from 'sediment-tsdb';
import { rowsOf, STEP_MS } from './commits.mjs';

const [directory, first] = process.argv.slice(2);
const print = (line) => writeSync(1, `${line}\n`);
const db = await open(directory, {
  blockDuration: 40 * STEP_MS,
  logger: { info: print, warn() {}, error: console.error },
});
for (let number = Number(first); ; number++) {
  db.insert(rowsOf(number));
  print(number);
  await sleep(1);
}
