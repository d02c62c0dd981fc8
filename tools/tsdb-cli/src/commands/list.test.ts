import { join } from 'node:path';
import {
  corpusPath,
  hasCorpus,
  hasPeer,
  promtool,
  runProgram,
  temporaryFolder,
} from '@sediment-tsdb/harness';
import { describe, expect, test } from 'vitest';
import { damageBlock, smallDirectory } from '../testing/directories.js';
import { BINARY, cli, runCli } from '../testing/run-cli.js';

describe.skipIf(!hasCorpus() || !hasPeer('promtool'))('beside promtool', () => {
  test.each([
    ['promscale-2.34'],
    ['promscale-2.34', '-r'],
    ['index-v1', '-r'],
    ['mimir-ooo-block'],
    ['thanos-downsampled', '--human-readable'],
    ['tempo-agent-wal'],
  ])('%s %s is listed the same', (name, ...flags) => {
    const args = ['list', ...flags, corpusPath('dirs', name)];
    expect(cli(args)).toBe(promtool(['tsdb', ...args]));
  });
});

test('an unreadable block is named, the others are listed, and it exits with 1', async () => {
  const directory = await smallDirectory();
  const damaged = damageBlock(directory, 'meta.json');
  const { status, stdout, stderr } = runCli(['list', '--json', directory]);
  expect(stderr).toContain(damaged);
  expect(status).toBe(1);
  const blocks = JSON.parse(stdout);
  expect(blocks).toHaveLength(3);
  expect(JSON.parse(cli(['list', '--json', join(directory, blocks[0].ulid)]))).toEqual([blocks[0]]);
});

test("the default directory is promtool's", () => {
  expect(runCli(['list'], { cwd: temporaryFolder() }).stderr).toMatch(/^IO: data\/: /);
});

test('to start quickly, the bundled command loads no package whole, and no parser', async () => {
  const { stdout, stderr } = runProgram(
    process.execPath,
    [BINARY, 'list', await smallDirectory()],
    {
      env: { NODE_DEBUG: 'esm,module' },
    },
  );
  expect(stdout.trim().split('\n')).toHaveLength(5);
  expect(stderr).not.toContain('commander');
  const owners = [...stderr.matchAll(/dist\/shared-(tsdb-cli|[a-z]+)-/g)].map(([, owner]) => owner);
  expect(new Set(owners)).toEqual(new Set(['tsdb-cli']));
});
