import { open } from '@sediment-tsdb/db';
import { temporaryFolder, treeDigest } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { damageBlock, HOUR, smallDirectory, temporaryFile } from './testing/directories.js';
import { cli, runCli } from './testing/run-cli.js';

test('compact --all leaves one block with every sample, as its dry run said', async () => {
  const directory = await smallDirectory();
  const [samples, digest] = [cli(['dump', directory]), treeDigest(directory)];
  const rehearsed = cli(['compact', directory, '--all', '--dry-run']).split('\n');
  expect(treeDigest(directory)).toBe(digest);
  const summary = cli(['compact', directory, '--all']).split('\n').at(-2);
  expect(summary).toMatch(/^Blocks: 4 -> 1\. Samples: 18 -> 18\./);
  expect(rehearsed.slice(-3)).toEqual([summary, 'Dry run: nothing was changed.', '']);
  expect(cli(['dump', directory])).toBe(samples);
});

test.each(['meta.json', 'chunks/000001'])(
  'compact skips a block with a damaged %s, and exits with 1',
  async (file) => {
    const directory = await smallDirectory();
    const damaged = damageBlock(directory, file);
    const { status, stdout } = runCli(['compact', directory, '--all', '--json']);
    expect(JSON.parse(stdout)).toMatchObject({
      skipped: [damaged],
      failures: [{ code: 'CORRUPTION' }],
    });
    expect(status).toBe(1);
  },
);

test('retention and deletion remove what their flags say', async () => {
  const directory = await smallDirectory();
  cli([
    'compact',
    directory,
    '--retention=5h',
    '--retention-size=1GB',
    '--retention-rule={job="a"}=150m',
  ]);
  const report = cli([
    'delete',
    directory,
    '--match={job="b"}',
    `--min-time=${4 * HOUR}`,
    '--purge',
  ]);
  expect(report).toMatch(/^Deleted 5 samples of 1 series\./);
  const left = [...cli(['dump', directory]).matchAll(/job="(.)"\} (\d)/g)].map(
    ([, job, hour]) => job + hour,
  );
  expect(left).toEqual(['a6', 'a7', 'a8', 'b2', 'b3']);
});

test('rewrite drops, then relabels, then takes labels off', async () => {
  const directory = await smallDirectory();
  const steps = '\ufeff- {source_labels: [job], target_label: team}\r\n';
  const file = temporaryFile('steps.yml', Buffer.from(steps, 'utf16le'));
  cli(['rewrite', directory, '--drop-label=job', '--relabel', file, '--drop={job="a"}']);
  expect(cli(['dump', directory, '--format=seriesjson'])).toBe('{"__name__":"up","team":"b"}\n');

  const wrong = temporaryFile('steps.yml', '- {action: rename}\n');
  const { status, stderr } = runCli(['rewrite', directory, '--relabel', wrong]);
  expect(stderr).toContain(`INVALID_ARGUMENT: ${wrong}: relabel step 1: `);
  expect(status).toBe(2);
});

test('a directory that is open is refused', async () => {
  const directory = temporaryFolder();
  const db = await open(directory);
  const result = runCli(['rewrite', directory, '--split=1h']);
  await db.close();
  expect(result).toMatchObject({ status: 1, stderr: expect.stringMatching(/^LOCKED: /) });
});

test('roll-ups are made, deleted from, and never bypassed', async () => {
  const directory = await smallDirectory();
  expect(cli(['compact', directory, '--retention=3h', '--rollup=1h=30d', '--rollup=1d'])).toMatch(
    /Blocks of roll-ups: [1-9]/,
  );
  expect(runCli(['compact', directory, '--retention=1h']).stderr).toContain('--rollup');
  expect(runCli(['rewrite', directory, '--drop=up']).stderr).toContain(
    'roll-ups cannot be rewritten',
  );

  const deleteA = (): unknown =>
    JSON.parse(cli(['delete', directory, '--match={job="a"}', '--json'])).rollups.removed;
  expect(deleteA()).toBeGreaterThan(0);
  expect(deleteA()).toBe(0);
});
