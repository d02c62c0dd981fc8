import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { type Database, open } from '@sediment-tsdb/db';
import {
  dumpDigest,
  hasPeer,
  promtoolDump,
  type Random,
  runProgram,
  seededRandom,
  temporaryFolder,
} from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { eraOf, SERIES_COUNT, timeOf } from './support/commits.mjs';
import { dumpText } from './support/dump-text.js';

const KILLS = 100;
const KILLS_PER_DIRECTORY = 10;

const support = (name: string): string =>
  fileURLToPath(new URL(`support/${name}`, import.meta.url));

/**
 * Starts a writer at commit `first` and kills it, at any moment or soon after a flush, when a
 * checkpoint and merges follow. Returns the number of the first commit that it did not acknowledge.
 */
async function runAndKill(directory: string, first: number, random: Random): Promise<number> {
  const child = spawn(process.execPath, [support('endless-writer.mjs'), directory, String(first)]);
  const cue = random.pick([undefined, /^\d/, /^\d/, /^wrote block/, /^wrote block/, /^compacted/]);
  let timer: NodeJS.Timeout | undefined;
  const killWithin = (milliseconds: number): void => {
    timer ??= setTimeout(() => child.kill('SIGKILL'), random.integer(0, milliseconds));
  };
  let next = first;
  let errors = '';
  child.stderr.on('data', (text) => {
    errors += text;
    killWithin(0);
  });
  if (cue === undefined) killWithin(200);
  createInterface(child.stdout).on('line', (line) => {
    const isCommit = /^\d/.test(line);
    if (isCommit) next = Number(line) + 1;
    if (cue?.test(line)) killWithin(isCommit ? 100 : 50);
  });
  const [, signal] = await once(child, 'close');
  clearTimeout(timer);
  expect({ signal, errors }).toEqual({ signal: 'SIGKILL', errors: '' });
  return next;
}

/** The numbers of the commits that are there. It fails if one is there in part, or is garbled. */
function commitsIn(db: Database): number[] {
  const counts = new Map<number, number>();
  for (const series of db.select()) {
    const { index, era } = series.labels;
    const { timestamps, values } = series.samples();
    values.forEach((number, i) => {
      if (timeOf(number) !== timestamps[i] || eraOf(number, Number(index)) !== era)
        expect.fail(`${number} differs`);
      counts.set(number, (counts.get(number) ?? 0) + 1);
    });
  }
  expect([...counts].filter(([, count]) => count !== SERIES_COUNT)).toEqual([]);
  return [...counts.keys()].sort((a, b) => a - b);
}

async function read<Result>(directory: string, use: (db: Database) => Result): Promise<Result> {
  const db = await open(directory, { readOnly: true });
  try {
    return use(db);
  } finally {
    await db.close();
  }
}

async function compareWithPromtool(directory: string): Promise<void> {
  const ours = await read(directory, (db) => dumpText(db.select()));
  // promtool reads late samples only from blocks, which is where closing leaves them.
  await (await open(directory, { autoCompact: false })).close();
  expect(dumpDigest(promtoolDump(directory))).toEqual(dumpDigest(ours));
}

function upTo(count: number): number[] {
  return Array.from({ length: count }, (_, number) => number);
}

test.skipIf(!hasPeer('promtool'))(
  'a writer that is killed 100 times loses no commit, and promtool reads the same',
  async ({ annotate }) => {
    const random = seededRandom(4);
    let commits = 0;
    let killsInMaintenance = 0;
    for (let kills = 0; kills < KILLS; ) {
      const directory = temporaryFolder();
      let next = 0;
      do {
        const acknowledged = await runAndKill(directory, next, random);
        const names = readdirSync(directory, { recursive: true, encoding: 'utf8' });
        if (names.some((name) => name.includes('.tmp'))) killsInMaintenance++;
        const found = await read(directory, commitsIn);
        next = found.length;
        // The commit in flight may have landed.
        expect([acknowledged, acknowledged + 1]).toContain(next);
        expect(found).toEqual(upTo(next));
      } while (++kills % KILLS_PER_DIRECTORY !== 0);
      await compareWithPromtool(directory);
      commits += next;
    }
    expect(killsInMaintenance).toBeGreaterThan(0);
    await annotate(
      `${commits} commits; ${killsInMaintenance} kills left a block or checkpoint half done`,
    );
  },
  600_000,
);

test('writes that the system refuses are absent, and the rest go on once it relents', async () => {
  const directory = join(temporaryFolder(), 'data');
  const { stdout, stderr } = runProgram(process.execPath, [
    support('cramped-writer.mjs'),
    directory,
    '200',
  ]);
  expect(stderr).toBe('');
  const { refused, causes } = JSON.parse(stdout);
  expect(causes).toEqual(['IO EFBIG']);
  expect(refused.length).toBeGreaterThan(50);
  expect(Math.max(...refused)).toBeLessThan(100);
  expect(await read(directory, commitsIn)).toEqual(upTo(200).filter((n) => !refused.includes(n)));
});
