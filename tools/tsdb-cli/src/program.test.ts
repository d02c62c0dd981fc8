import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { open } from '@sediment-tsdb/db';
import { temporaryFolder, waitFor } from '@sediment-tsdb/harness';
import { beforeAll, expect, test } from 'vitest';
import { COMMANDS } from './command-table.js';
import { buildProgram } from './program.js';
import { CLI_PATH, cli, runCli, startCli } from './testing/run-cli.js';

const NAMES = Object.values(COMMANDS).flatMap((entries) => entries.map(([name]) => name));

let large: string;
beforeAll(async () => {
  large = temporaryFolder();
  const db = await open(large, { autoCompact: false });
  db.insert(Array.from({ length: 100_000 }, (_, i) => ({ metric: 'a', timestamp: i, value: i })));
  await db.close();
});

test('the help lists every command', () => {
  const help = cli(['--help']);
  expect(help).toMatch(/^Usage: tsdb-cli/);
  for (const name of NAMES) expect(help).toContain(`\n  ${name} `);
});

test.each(NAMES)('the help of %s has an example', async (name) => {
  let help = '';
  const { commands } = await buildProgram(['help', name]);
  const command = commands.find((candidate) => candidate.name() === name);
  command
    ?.configureOutput({
      writeOut: (text) => {
        help += text;
      },
    })
    .outputHelp();
  expect(help).toMatch(new RegExp(`Examples?:\\n  tsdb-cli ${name} `));
});

test.each([
  [['lsit'], 2, /Did you mean list\?/],
  [['dump', '--mtch', 'a'], 2, /Did you mean --match\?/],
  [['dump', 'DIR', '--match', '{a='], 2, /^INVALID_SELECTOR: /],
  [['dump', 'DIR', '--min-time', 'yesterday'], 2, /^INVALID_ARGUMENT: --min-time takes /],
  [['delete', 'DIR'], 2, /--match/],
  [
    ['dump', 'no-such-\x1b[2Jfolder'],
    1,
    /^IO: no-such-\\u001b\[2Jfolder: there is no such directory/,
  ],
  [['list', 'no-such-folder'], 1, /^IO: no-such-folder: .*no such file/],
])('%j exits with %i, and has no stack trace', (args, code, message) => {
  const { status, stdout, stderr } = runCli(args.map((arg) => (arg === 'DIR' ? large : arg)));
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/\n\s+at /);
  expect({ status, stdout }).toEqual({ status: code, stdout: '' });
});

test('a closed pipe ends it quietly', async () => {
  const { child, ended } = startCli(['dump', large]);
  await once(child.stdout, 'data');
  child.stdout.destroy();
  expect(await ended).toMatchObject({ status: 0, stderr: '' });
});

test.runIf(existsSync('/dev/full'))('output that cannot be written is a failure', () => {
  const full = openSync('/dev/full', 'w');
  const { status, stderr } = spawnSync(process.execPath, [CLI_PATH, 'dump', large], {
    stdio: ['ignore', full, 'pipe'],
    encoding: 'utf8',
  });
  closeSync(full);
  expect(status).toBe(1);
  expect(stderr).toMatch(/^IO: .*ENOSPC[^\n]*\n$/);
});

test('Ctrl-C while the input is awaited exits with 130 and leaves nothing behind', async () => {
  const directory = join(temporaryFolder(), 'data');
  const { child, ended } = startCli(['import', '-', directory]);
  child.stdin.write('a 1 1\n');
  await waitFor('the import', () => existsSync(join(directory, 'import.tmp')));
  child.kill('SIGINT');
  expect(await ended).toEqual({ status: 130, stdout: '', stderr: '' });
  expect(readdirSync(directory)).toEqual([]);
});

test('Ctrl-C ends a dump whose reader has stalled', async () => {
  const { child } = startCli(['dump', large]);
  await once(child.stdout, 'data');
  child.stdout.pause();
  child.kill('SIGINT');
  expect(await once(child, 'exit')).toEqual([130, null]);
  child.stdout.destroy();
});
