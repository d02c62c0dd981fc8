import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import {
  copyCorpusDirectory,
  hasCorpus,
  hasPeer,
  type ProgramResult,
  runProgram,
  temporaryFolder,
  treeDigest,
} from '@sediment-tsdb/harness';
import { describe, expect, test } from 'vitest';
import { BENCHMARKS } from './benchmarks/catalogue.js';
import { type Results, verdict } from './results.js';

const MAIN = fileURLToPath(new URL('../dist/main.js', import.meta.url));
const hasPeers = hasPeer('prometheus') && hasPeer('promtool') && hasPeer('victoria-metrics');

function bench(...args: string[]): ProgramResult {
  return runProgram(process.execPath, [MAIN, '--size=tiny', ...args]);
}

function results(...args: string[]): Results {
  const { status, stdout, stderr } = bench('--json', ...args);
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

describe.skipIf(!hasPeers || !hasCorpus())('with the peers', () => {
  test('every benchmark runs, and each side gives the same samples', { timeout: 600_000 }, () => {
    const { rows } = results();
    expect([...new Set(rows.map((row) => row.benchmark))]).toEqual([...BENCHMARKS.keys()]);
    expect(rows.filter((row) => verdict(row) === 'no peer').map(({ other }) => other)).toEqual([]);
    const values = rows
      .flatMap(({ ours, other }) => [...ours.runs, ...(other?.runs ?? [])])
      .map(({ value }) => value);
    expect(values.filter((value) => !(value > 0))).toEqual([]);
  });

  test("the user's own directory is measured and left as it was", () => {
    const directory = copyCorpusDirectory('promscale-2.34');
    const before = treeDigest(directory);
    const { rows } = results('compaction', 'replay', `--directory=${directory}`);
    expect(rows.map(({ other }) => other?.runs.length)).toEqual([1, 1]);
    expect(treeDigest(directory)).toBe(before);
  });
});

test('without peers it measures our side, and keeps its input and its profiles', () => {
  const [work, profiles] = [temporaryFolder(), temporaryFolder()];
  const flags = ['--no-peers', `--work=${work}`, '--series=300'];
  const [row] = results('memory', ...flags, '--runs=2', `--profile=${profiles}`).rows;
  expect(row.title).toContain('300 head series');
  expect(row.ours.runs).toHaveLength(2);
  expect(verdict(row)).toBe('no peer');
  expect(readdirSync(join(profiles, 'memory', 'reopen'))).toHaveLength(2);
  expect(readdirSync(work)).toEqual(['fixtures']);
  expect(bench('memory', ...flags).stderr).not.toContain('making');
});

test('a result that differs from the expected one fails the run', () => {
  const work = temporaryFolder();
  const args = ['memory', '--no-peers', `--work=${work}`];
  results(...args);
  const [name] = readdirSync(join(work, 'fixtures')).filter((file) => file.endsWith('.json'));
  const file = join(work, 'fixtures', name);
  const facts = JSON.parse(readFileSync(file, 'utf8'));
  writeFileSync(file, JSON.stringify({ ...facts, samples: facts.samples + 1 }));
  const { status, stderr } = bench(...args);
  expect(stderr).toContain('Sediment gave other samples than expected');
  expect(status).toBe(1);
});

test('saved results merge into one table and chart, and the later row wins', () => {
  const folder = temporaryFolder();
  const save = (name: string, benchmark: string, values: number[]): string => {
    const row = {
      benchmark,
      title: `The ${benchmark} <row>`,
      unit: 'seconds',
      ours: { name: 'Sediment', runs: values.map((value) => ({ value, cpuSeconds: 1 })) },
      other: { name: 'Prometheus', runs: [{ value: 3, cpuSeconds: 5 }] },
      target: { faster: 2 },
      note: 'A note.',
    };
    writeFileSync(join(folder, name), JSON.stringify({ hardware: 'A', versions: {}, rows: [row] }));
    return join(folder, name);
  };
  const files = [
    save('a', 'replay', [9]),
    save('b', 'ingest', [2]),
    save('c', 'replay', [0.9, 1, 1.1]),
  ];
  const chart = join(folder, 'chart.svg');
  const { stdout } = bench('--merge', ...files, '--markdown', `--svg=${chart}`);
  expect(stdout.split('\n').slice(2, 5)).toEqual([
    '| The ingest <row> | 2 s | Prometheus | 3 s | 1.5× as fast | at least 2× | **missed** | 1 s / 5 s |  | 1 / 1 | 1 |',
    '| The replay <row> | 1 s ±10% | Prometheus | 3 s | 3× as fast | at least 2× | met | 1 s / 5 s |  | 3 / 1 | 1 |',
    '',
  ]);
  expect(readFileSync(chart, 'utf8')).toContain('The replay &#60;row&#62;');
});

test.each([
  [['ingets'], 'Choose from ingest,'],
  [['--churn=60'], '--churn must be a share from 0 to 1'],
  [['ingest', '--directory=.'], 'not a benchmark that takes --directory'],
])('the wrong call %j says what to change', (args, message) => {
  const { status, stderr } = bench(...args);
  expect(stderr).toContain(message);
  expect(status).toBe(2);
});
