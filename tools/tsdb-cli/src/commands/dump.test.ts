import { open } from '@sediment-tsdb/db';
import {
  corpusPath,
  dumpDigest,
  expectedDumps,
  hasCorpus,
  hasPeer,
  promtoolDump,
  temporaryFolder,
  treeDigest,
} from '@sediment-tsdb/harness';
import { describe, expect, test } from 'vitest';
import { damageBlock, HOUR, smallDirectory } from '../testing/directories.js';
import { cli, runCli } from '../testing/run-cli.js';

describe.skipIf(!hasCorpus())('on real directories', () => {
  test("each gives promtool's digest, and no byte of it changes", () => {
    expect(expectedDumps().length).toBeGreaterThan(5);
    for (const { directory: name, ...expected } of expectedDumps()) {
      const directory = corpusPath('dirs', name);
      const before = treeDigest(directory);
      expect(dumpDigest(cli(['dump', directory])), name).toEqual(expected);
      expect(treeDigest(directory), name).toBe(before);
    }
  });

  test.skipIf(!hasPeer('promtool'))("a selection is promtool's, in the same order", () => {
    const directory = corpusPath('dirs', 'promscale-2.34');
    const match = '{__name__=~"go_gc.*", quantile!="0"}';
    const expected = promtoolDump(directory, {
      match,
      minTime: 1648188468719,
      maxTime: 1648812780000,
    });
    expect(expected.length).toBeGreaterThan(10_000);
    const flags = [
      '--match',
      match,
      '--min-time=1648188468719',
      '--max-time',
      '2022-04-01T11:33:00Z',
    ];
    expect(cli(['dump', ...flags, '--sandbox-dir-root', 'unused', directory])).toBe(expected);
  });

  test('downsampled blocks are read by aggregate, and never left out in silence', () => {
    const directory = corpusPath('dirs', 'thanos-downsampled');
    const { status, stdout, stderr } = runCli(['dump', directory]);
    expect({ status, lines: dumpDigest(stdout).lines }).toEqual({ status: 0, lines: 480 });
    expect(stderr).toMatch(
      /^warning: left out 2 downsampled blocks.*--resolution 5m or 1h[^\n]*\n$/,
    );
    const counts = cli(['dump', directory, '--resolution', '5m', '--aggregate', 'count']);
    const values = counts
      .trim()
      .split('\n')
      .map((line) => Number(line.split(' ').at(-2)));
    expect(values.reduce((sum, count) => sum + count)).toBe(480);
    expect(runCli(['dump', directory, '--resolution', '2m', '--aggregate', 'max']).status).toBe(2);
  });
});

test('repeated selectors give each series once, in every format', async () => {
  const selection = [
    await smallDirectory(),
    '--match',
    'up',
    '--match',
    '{job="a"}',
    '--min-time',
    `${8 * HOUR}`,
  ];
  expect(cli(['dump', ...selection])).toBe(
    '{__name__="up", job="a"} 8 28800000\n{__name__="up", job="b"} 8 28800000\n',
  );
  expect(cli(['dump', '--format=seriesjson', ...selection])).toBe(
    '{"__name__":"up","job":"a"}\n{"__name__":"up","job":"b"}\n',
  );
  expect(cli(['dump-openmetrics', ...selection])).toBe(
    'up{job="a"} 8 28800.000\nup{job="b"} 8 28800.000\n# EOF\n',
  );
});

test.each(['meta.json', 'index', 'chunks/000001'])('damage in %s exits with 1', async (file) => {
  const directory = await smallDirectory();
  const damaged = damageBlock(directory, file);
  const { status, stdout, stderr } = runCli(['dump-openmetrics', directory]);
  expect(stderr).toContain(damaged);
  expect(status).toBe(1);
  expect(stdout).not.toContain('# EOF');
});

test('a directory in nanoseconds is dumped in microseconds, and exported in milliseconds', async () => {
  const directory = temporaryFolder();
  const db = await open(directory, { precision: 'ns' });
  db.insert({ metric: 'a', timestamp: 1_234_567_000n, value: 1 });
  await db.close();
  expect(runCli(['dump', directory])).toMatchObject({
    stdout: '{__name__="a"} 1 1234567\n',
    stderr: expect.stringContaining('microseconds'),
  });
  expect(runCli(['dump-openmetrics', directory])).toMatchObject({
    stdout: 'a{} 1 1.234\n# EOF\n',
    stderr: expect.stringContaining('rounded'),
  });
});
