/** Commits into a limit on the size of files, lifts it, goes on, and prints what was refused. */
import { execFileSync } from 'node:child_process';
import { open } from '@sediment-tsdb/db';
import { rowsOf } from './commits.mjs';

const [directory, count] = process.argv.slice(2);
const limitFiles = (bytes) =>
  execFileSync('prlimit', [`--pid=${process.pid}`, `--fsize=${bytes}:`]);
const db = await open(directory, { autoCompact: false });
const refused = [];
const causes = new Set();
const note = (error) => causes.add(`${error.code} ${error.cause?.code}`);

limitFiles(2000);
for (let number = 0; number < Number(count); number++) {
  if (number === Number(count) / 2) {
    limitFiles(100);
    await db.flush().catch(note);
    limitFiles('unlimited');
  }
  try {
    db.insert(rowsOf(number));
  } catch (error) {
    note(error);
    refused.push(number);
  }
}
await db.sync();
console.log(JSON.stringify({ refused, causes: [...causes] }));
