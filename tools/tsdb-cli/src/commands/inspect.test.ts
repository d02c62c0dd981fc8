import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { open } from '@sediment-tsdb/db';
import {
  copyCorpusDirectory,
  hasCorpus,
  temporaryFolder,
  treeDigest,
  writableCopy,
} from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { damageBlock, HOUR, smallDirectory } from '../testing/directories.js';
import { cli, runCli } from '../testing/run-cli.js';
import { drawTimeline } from './inspect/timeline.js';

const inspect = (...args: string[]): string =>
  cli(['inspect', ...args], { env: { COLUMNS: '80' } });
const firstBlock = (directory: string): string => join(directory, readdirSync(directory).sort()[0]);
const small = await smallDirectory();

test('a directory is drawn, with its gaps, and nothing in it changes', async () => {
  const directory = writableCopy(small);
  const before = treeDigest(directory);
  const [title, ...lines] = inspect(directory).split('\n');
  expect(title).toContain(': 4 blocks, ');
  expect(lines[1]).toMatch(/^level 1 {2}├─+1─+┤├─+2─+┤├─+3─+┤├─+4─+┤$/);
  expect(lines).toContain('Gaps  1970-01-01 07:00:00 to 08:00:00 (1h)');
  expect(lines.filter(({ length }) => length > 80)).toEqual([]);
  expect(JSON.parse(inspect(directory, '--json'))).toMatchObject({
    head: { minTime: 8 * HOUR, series: 2, samples: 2 },
    damage: [],
  });
  expect(treeDigest(directory)).toEqual(before);
});

test('on the timeline, no block hides another', () => {
  const periods = [
    [0, 50],
    [20, 40],
    [50, 100],
    [198, 199],
    [199, 200],
  ].map(([minTime, maxTime], at) => ({ minTime, maxTime, label: String(at + 1) }));
  expect(drawTimeline([{ title: 'L', style: 'cyan', periods }], 43, String)).toEqual([
    '',
    'L  ├───1────┤├───3────┤                   ▪',
    '       ├2─┤',
    '   ┌──────────────────────────────────────┐',
    '   0                                    200',
  ]);
});

test('a series is shown with its chunks and samples', async () => {
  const block = firstBlock(small);
  expect(inspect(block, '--series', '{job="b"}', '--samples')).toMatchInlineSnapshot(`
    "up{job="b"}
      id 5, at offset 80 of the index, 1 chunk
      FILE:OFFSET       FROM                        SPAN  SAMPLES  BYTES  ENCODING
      000001:32         1970-01-01T00:00:00.000Z      1h        2     24  xor
          1970-01-01T00:00:00.000Z  0
          1970-01-01T01:00:00.000Z  1
    "
  `);
});

test('a directory of microseconds shows them', async () => {
  const directory = temporaryFolder();
  const db = await open(directory, { precision: 'us' });
  db.insert([{ metric: 'up', timestamp: 1_002_003, value: 5 }]);
  await db.close();
  expect(inspect(join(directory, 'wal'), '--samples')).toContain('T00:00:01.002003Z  5  ref');
});

test('a list in JSON has an item on each line, and says where it was cut', async () => {
  const log = join(small, 'wal');
  const { stdout, stderr } = runCli(['inspect', log, '--records', '--limit=1', '--json']);
  expect(JSON.parse(stdout)).toMatchObject({ type: 'series', count: 2 });
  expect(stderr).toBe('Stopped at --limit 1. There is more.\n');
});

test('no view passes on the control characters of a label', async () => {
  const text = 'a\x1b]0;title\x07\r\x9b\u202e';
  const directory = temporaryFolder();
  const db = await open(directory, { autoCompact: false });
  const row = { metric: text, labels: { [text]: text }, value: 1 };
  db.insert([{ ...row, timestamp: 7 }]);
  await db.flush();
  db.insert([{ ...row, timestamp: HOUR }]);
  await db.delete('{}', { maxTime: 7 });
  await db.close();
  const block = firstBlock(directory);
  const outputs = [
    inspect(directory, '--by', text),
    inspect(join(directory, 'wal'), '--samples'),
    inspect(block),
    ...['--symbols', '--postings', '--series', '--tombstones'].map((flag) => inspect(block, flag)),
    cli(['analyze', directory]),
  ];
  for (const output of outputs) {
    expect(output).toContain(']0;title');
    expect(output).not.toMatch(/(?!\n)[\p{Cc}\u202e]/u);
  }
  expect(outputs[6]).toContain('deleted from 1970-01-01T00:00:00.007Z to 1970-01-01T00:00:00.007Z');
});

test('what can be read of a damaged block is shown, and it exits with 1', async () => {
  const directory = writableCopy(small);
  const block = join(directory, damageBlock(directory, 'meta.json'));
  const { status, stdout, stderr } = runCli(['inspect', block]);
  expect(stdout).toMatch(/Index +version 2, 2 series/);
  expect(stderr).toMatch(/^CORRUPTION: .*meta\.json/);
  expect(status).toBe(1);
});

test('a flag that does not fit the path is a wrong call', async () => {
  const directory = writableCopy(small);
  expect(runCli(['inspect', directory, '--series'])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('--series is for a block or an index'),
  });
  expect(runCli(['inspect', firstBlock(directory), '--symbols', '--postings']).status).toBe(2);
  expect(runCli(['inspect', directory, '--by=jbo']).stderr).toContain(
    'no series has the label "jbo"',
  );
});

test.skipIf(!hasCorpus())(
  "a real server's directory is shown, and one lost file hides no other damage",
  () => {
    const directory = copyCorpusDirectory('promscale-2.34');
    const block = firstBlock(directory);
    expect(inspect(block)).toMatch(
      /805,884 samples\n[\s\S]*Parents +01FYQC622B[\s\S]* postings +12\.9 KiB/,
    );
    expect(inspect(join(directory, 'wal'))).toMatch(/checkpoint\.00000044.*\n00000045 /);
    expect(inspect(join(directory, 'chunks_head'))).toContain('421 chunks of 421 series');
    expect(inspect(join(directory, 'chunks_head'), '--chunks', '--limit=1')).toMatch(
      /FROM +SPAN\n000046:8 .*\n {2}ref 416 {2}up\{/,
    );
    expect(inspect(directory, '--usage', '--limit=1')).toMatch(
      /go_gc_heap_allocs\w+\n.*\(240 other metrics\)/,
    );

    rmSync(join(block, 'chunks', '000001'));
    rmSync(join(directory, 'wal', '00000046'));
    const { stdout } = runCli(['inspect', directory, '--usage', '--json']);
    const { damage, hasMoreDamage } = JSON.parse(stdout);
    expect([damage.length, damage[3].reason, hasMoreDamage]).toEqual([
      4,
      'segment 46 is missing',
      true,
    ]);
  },
);
