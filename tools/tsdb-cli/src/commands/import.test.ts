import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryFolder } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { damageBlock, smallDirectory, temporaryFile } from '../testing/directories.js';
import { cli, runCli } from '../testing/run-cli.js';

test('flags settle what the file leaves open, and the choices are told', () => {
  const file = temporaryFile('room.csv', 'day;id;heat;note\n03/04/2024 12:00;7;21,5;1\n');
  const directory = join(temporaryFolder(), 'data');
  expect(runCli(['import', file, directory]).stderr).toContain('--date-order');

  const flags = [
    '--date-order=dmy',
    '--timezone=+02:00',
    '--label-columns=id',
    '--ignore-columns=note',
    '--label=site=lab',
  ];
  const { stdout, stderr } = runCli(['import', file, directory, ...flags]);
  expect(stdout).toMatch(/^Imported 1 sample of 1 series in 1 block, from 2024-04-03T10:00:00Z/);
  expect(stderr).toMatch(/--delimiter \W?;/);
  expect(cli(['dump', directory])).toBe(
    '{__name__="heat", id="7", site="lab"} 21.5 1712138400000\n',
  );
});

test('a dump with a histogram is refused whole, with what to do instead', () => {
  const directory = temporaryFolder();
  const input = '{__name__="a"} 1 5\n{__name__="b"} {count:1, sum:1, (0.5,1]:1} 5\n';
  const { status, stderr } = runCli(['import', '-', directory], { input });
  expect(stderr).toMatch(/line 2, column 16: a native histogram.*--format jsonl.*grep -v/);
  expect([status, readdirSync(directory).filter((name) => name !== 'lock')]).toEqual([1, []]);
});

test('a dry run creates nothing', () => {
  const directory = join(temporaryFolder(), 'data');
  const json = cli(['import', '-', directory, '--dry-run', '--json', '--time=2024-01-01'], {
    input: 'a 1\n',
  });
  expect(JSON.parse(json)).toMatchObject({
    dryRun: true,
    samples: 1,
    blocks: [{ minTime: Date.UTC(2024, 0) }],
  });
  expect(existsSync(directory)).toBe(false);
});

test('an exported file imports to the same samples, and a failed export leaves no file', async () => {
  const [directory, folder, copy] = [await smallDirectory(), temporaryFolder(), temporaryFolder()];
  const file = join(folder, 'all.jsonl');
  expect(cli(['export', directory, '-o', file])).toBe(
    `Exported 18 samples of 2 series to ${file}.\n`,
  );
  cli(['import', file, copy]);
  expect(cli(['dump', copy])).toBe(cli(['dump', directory]));

  for (const name of ['meta.json', 'chunks/000001']) {
    const damaged = await smallDirectory();
    damageBlock(damaged, name);
    expect(runCli(['export', damaged, '-o', join(folder, 'part.csv')]).status).toBe(1);
    expect(readdirSync(folder)).toEqual(['all.jsonl']);
  }
});
