import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { rollups } from '@sediment-tsdb/analytics';
import { openWith } from '@sediment-tsdb/db';
import { temporaryFolder } from '@sediment-tsdb/harness';
import { beforeAll, expect, test } from 'vitest';
import { cli, runCli } from '../testing/run-cli.js';

let directory: string;

/** Ten hours in microseconds, of which the first six are rolled up. */
beforeAll(async () => {
  directory = temporaryFolder();
  const options = { precision: 'us', retention: '2h', blockDuration: '3h' } as const;
  const db = await openWith(directory, options, { extensions: [rollups([{ step: '10m' }])] });
  for (let minute = 0; minute < 600; minute++) {
    const value = minute === 33 ? 500 : minute % 70;
    const timestamp = new Date(minute * 60_000);
    db.insert([
      { metric: 'load', labels: { host: 'a' }, timestamp, value: 1 },
      { metric: 'load', labels: { host: 'b' }, timestamp, value },
      { metric: 'idle', timestamp, value: 100 - value },
    ]);
  }
  await db.flush();
  await db.compact();
  await db.close();
  expect(existsSync(join(directory, 'rollups'))).toBe(true);
});

test('plot draws the tallest series, with a spike that is rolled up', () => {
  const { stdout, stderr } = runCli(['plot', directory, '--match', 'load', '--limit', '1']);
  expect(stdout).toMatch(
    /^load\{host="b"\}\n1970-01-01 00:00 to 09:59 UTC\n.*min 0 {2}max 500\n$/s,
  );
  expect(stderr).toContain('of 2 series, the 1 with the highest peaks');
});

test('plot writes an aggregate as SVG', () => {
  const file = join(temporaryFolder(), 'load.svg');
  cli([
    'plot',
    directory,
    '--match',
    'load',
    '--aggregate',
    'count',
    '--by',
    '',
    '--step',
    '1h',
    '--svg',
    file,
  ]);
  expect(readFileSync(file, 'utf8')).toMatch(
    /^<svg .*count of load, in steps of 1h<.*min 120 {2}max 120/s,
  );
});

test('correlate ranks the other series', () => {
  expect(cli(['correlate', directory, '--match', 'idle'])).toMatch(
    /\n +-1\.0000 +60 +\{__name__="load", host="b"\}\n$/,
  );
});

test('downsample writes a directory in the same precision', () => {
  const out = join(temporaryFolder(), 'hourly');
  expect(cli(['downsample', directory, out, '--step', '1h'])).toContain(
    '1,800 samples of 3 series as 30 steps',
  );
  expect(cli(['dump', out, '--match', '{__name__="load:max_1h", host="b"}'])).toMatch(
    /\} 500 0\n.*\} 69 3600000000\n/,
  );
});

test.each([
  [['plot', '--match', 'lod'], /no series that matches lod .* Check --match/],
  [['plot', '--match', 'load', '--step', '1h'], /go with --aggregate/],
  [['correlate', '--match', 'load'], /Add a matcher for host/],
  [['correlate', '--match', 'idle', '--step', '1m'], /Give a multiple of 10m/],
])('%j is a wrong call that says what to change', ([command, ...flags], message) => {
  expect(runCli([command, directory, ...flags])).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringMatching(message),
  });
});
