import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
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
  const { commands } = await buildProgram([name]);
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
  [['list', '--jsno'], 2, /Did you mean --json\?/],
  [['help', 'lsit'], 2, /Did you mean list\?/],
  [['dump', '--mtch', 'a'], 2, /Did you mean --match\?/],
  [['dump', 'DIR', '--match', '{a='], 2, /^INVALID_SELECTOR: /],
  [['dump', 'DIR', '--min-time', 'yesterday'], 2, /^INVALID_ARGUMENT: --min-time takes /],
  [['delete', 'DIR'], 2, /--match/],
  [['delete', 'DIR', '--match=a', '--min-time=1700000000'], 2, /looks like seconds.*1970-01-20/],
  [['rewrite', 'DIR', '--drop-label='], 2, /takes the name of a label/],
  [['rewrite', 'DIR', '--relabel=.'], 1, /^IO: \.: cannot read it/],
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

test('help reaches a command under a command', () => {
  expect(cli(['help', 'bench', 'write'])).toMatch(/^Usage: tsdb-cli bench write /);
});

test('a closed standard error does not change the exit code', async () => {
  const { child, ended } = startCli(['lsit']);
  child.stderr.destroy();
  expect((await ended).status).toBe(2);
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

test.each([
  ['dump', '.'],
  ['inspect', 'wal', '--records', '--samples'],
])('Ctrl-C ends %s although its reader has stalled', async (name, path, ...flags) => {
  const { child } = startCli([name, join(large, path), ...flags]);
  await once(child.stdout, 'data');
  child.stdout.pause();
  // Time for the pipe to fill. If it does not, the test passes all the same.
  await setTimeout(300);
  child.kill('SIGINT');
  // A command with nothing to clean up is ended by the signal itself, which a shell shows as 130.
  const [code, signal] = await once(child, 'exit');
  expect([130, 'SIGINT']).toContain(code ?? signal);
  child.stdout.destroy();
});
