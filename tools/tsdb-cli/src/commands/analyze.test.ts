import { join } from 'node:path';
import { open } from '@sediment-tsdb/db';
import {
  copyCorpusDirectory,
  corpusPath,
  hasCorpus,
  hasPeer,
  promtool,
  temporaryFolder,
} from '@sediment-tsdb/harness';
import { describe, expect, test } from 'vitest';
import { damageBlock, smallDirectory } from '../testing/directories.js';
import { cli, runCli } from '../testing/run-cli.js';

/** promtool prints ties in any order, and version 2.42 has another word for the total. */
function sections(output: string): string[][] {
  const texts = output
    .replace(/^Series:/m, 'Total Series:')
    .trimEnd()
    .split('\n\n');
  const count = (line: string): number => Number.parseInt(line, 10);
  return texts.map((text, at) => {
    const lines = text.split('\n');
    if (at === 0) return lines;
    const [title, ...list] = lines;
    return [title, list.map(count).join(), ...list.sort()];
  });
}

describe.skipIf(!hasCorpus() || !hasPeer('promtool'))('beside promtool', () => {
  test.each([
    ['promscale-2.34', '01FYRNS3T7P7V2WHRHN90K0RWS'],
    ['tothenew-2.51'],
    ['index-v1'],
    ['vm-prom-snapshot'],
    ['mimir-ooo-block'],
    ['thanos-downsampled'],
  ])('%s has the same lists', (name, ...block) => {
    const args = ['analyze', '--limit=100000', copyCorpusDirectory(name), ...block];
    expect(sections(cli(args))).toEqual(sections(promtool(['tsdb', ...args])));
  });

  // Version 2.42 takes the block that starts last, which is another one here.
  test('the default block is the one made last, as in Prometheus 3', () => {
    const output = cli(['analyze', corpusPath('dirs', 'promscale-2.34')]);
    expect(output).toMatch(/^Block ID: 01FZJECEHH6FY75K975YEDWJDH\n/);
  });

  test.each([[[]], [['--limit=3']]])('with %j the lists are as long', (flags) => {
    const args = ['analyze', ...flags, copyCorpusDirectory('vm-prom-snapshot')];
    const counts = (output: string): string[][] =>
      sections(output).map((lines) => lines.slice(0, 2));
    expect(counts(cli(args))).toEqual(counts(promtool(['tsdb', ...args])));
  });

  // Version 2.42 has no --match, so it is given a block of the matching series alone.
  test('--match counts what promtool counts when there are no other series', () => {
    const source = corpusPath('dirs', 'promscale-2.34', '01FZJECDNSF4PPT5XXANSF9FG9');
    const match = '--match={__name__=~"prometheus_http.*",le!="+Inf"}';
    const alone = temporaryFolder();
    cli(['import', '-', alone], { input: cli(['dump', source, match]) });
    const ours = sections(cli(['analyze', '--limit=1000', source, match]));
    const theirs = sections(promtool(['tsdb', 'analyze', '--limit=1000', alone]));
    // Churn depends on the length of the block.
    expect(ours.slice(3)).toEqual(theirs.slice(3));
    const [, , total, names, ...postings] = theirs[0];
    expect(ours[0].slice(4)).toEqual([
      names,
      total.replace('Total', 'Matched').replace('Series', 'series'),
      ...postings,
    ]);
  });

  // Version 2.42 draws the share of the chunks in each tenth of 120 samples.
  test('--extended finds the chunks as full', () => {
    const args = ['analyze', '--extended', copyCorpusDirectory('tothenew-2.51')];
    for (const output of [cli(args), promtool(['tsdb', ...args])]) {
      expect(output.split('bytes per')[0].match(/#+$/gm)).toEqual(['#'.repeat(20), '#'.repeat(80)]);
    }
  });
});

test('--match and --extended have the layout of Prometheus 3', async () => {
  const directory = temporaryFolder();
  const db = await open(directory);
  const histogram = { count: 3, sum: 1, positiveCounts: [1, 2] };
  for (let timestamp = 0; timestamp < 12; timestamp++) {
    db.insert([
      { metric: 'up', labels: { job: 'a' }, timestamp, value: 1 },
      { metric: 'up', labels: { job: 'b' }, timestamp, value: 1 },
      { metric: 'wait', labels: { job: 'a' }, timestamp, histogram },
    ]);
  }
  await db.flush();
  await db.close();
  const output = cli(['analyze', directory, '--match={job="a"}', '--extended', '--limit=1']);
  const half = '#'.repeat(50);
  expect(output.split('\n').slice(1, 8)).toEqual([
    'Duration: 12ms',
    'Total Series: 3',
    'Matcher: {job="a"}',
    'Label names: 2',
    'Matched series: 2',
    'Postings (unique label pairs): 3',
    'Postings entries (total label pairs): 4',
  ]);
  expect(output).toContain(
    `\n\nCompaction analysis:\n\nsamples per float chunk (min/avg/max): 12/12/12\n[11, 20]: 1 ${half}\n[21, 30]: 0 \n\nbytes per float chunk`,
  );
  expect(output.slice(output.indexOf('buckets per'))).toBe(
    `buckets per histogram chunk (min/avg/max): 24/24/24\n[21, 30]: 1 ${half}\n[31, 40]: 0 \n\n`,
  );
});

test.skipIf(!hasCorpus())('downsampled chunks, at which promtool stops, get a warning', () => {
  const { status, stderr } = runCli([
    'analyze',
    '--extended',
    corpusPath('dirs', 'thanos-downsampled'),
  ]);
  expect([status, stderr]).toEqual([
    0,
    'warning: the distributions leave out 4 downsampled chunks\n',
  ]);
});

test('a damaged chunk is named beside the result, and a missing block is an error', async () => {
  const directory = await smallDirectory();
  const block = join(directory, damageBlock(directory, 'chunks/000001'));
  const { status, stdout } = runCli(['analyze', block, '--extended', '--json']);
  expect(status).toBe(1);
  expect(JSON.parse(stdout)).toMatchObject({
    metricsBySeries: [{ key: 'up', count: 2 }],
    chunks: { chunks: 1 },
    damage: [{ code: 'CORRUPTION', offset: 8 }],
  });
  expect(runCli(['analyze', directory, 'X']).stderr).toContain('there is no block X here');
});
