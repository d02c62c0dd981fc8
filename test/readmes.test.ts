import { mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { open } from '@sediment-tsdb/db';
import { runProgram, temporaryFolder } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const HOUR = 3_600_000;

interface Example {
  readonly prints: string | RegExp;
  /** Makes what the example takes for granted. */
  prepare?(project: string): Promise<void> | void;
}

const EXAMPLES: Record<string, Example> = {
  analytics: { prints: /16\.16+\d*, 22\.83.*'idle'.*correlation: -(1|0\.9999).*━ load/s },
  block: { prints: "[ '__name__', 'cpu', 'host', 'a' ] {" },
  bytes: { prints: '-15000 cpu_usage\ntrue\n' },
  chunkenc: { prints: '[ 0.5, 0.75, NaN ]\n{count:3, sum:2, [-Inf,1]:2, (1,+Inf]:1}\n' },
  compactor: { prints: '3 blocks merged\n', prepare: writeFiveBlocks },
  db: { prints: "{ __name__: 'cpu_usage', host: 'a' } Float64Array(1) [ 0.5 ]\n" },
  formats: { prints: '"timestampMs":1711972800000,"value":21.5}', prepare: writeWeather },
  fs: { prints: /^\[ 'meta.json'(, 'unsynced')? \]\n2\n$/ },
  head: { prints: '1 series\n' },
  index: { prints: 'up 1\n' },
  inspect: {
    prints: /^api \d+\n.*\{ __name__: 'up', job: 'api' \} 1\n$/s,
    prepare: writeFiveBlocks,
  },
  labels: { prints: '{__name__="up", job="api-eu-7"}\ntrue\n5400000\n' },
  main: { prints: "[ 'a' ]\n" },
  remote: { prints: '1 uploaded\n' },
  repair: { prints: 'No damage\n', prepare: writeFiveBlocks },
  rewrite: { prints: '{ dropped: 0, relabeled: 2, merged: 1 }\n2\n' },
  server: { prints: '{"status":"success","data":["a"]}\n' },
  wal: { prints: '0 samples so far\n' },
};

async function writeFiveBlocks(project: string): Promise<void> {
  const db = await open(join(project, 'data'), { autoCompact: false });
  for (let hour = 0; hour < 10; hour++) {
    db.insert([{ metric: 'up', labels: { job: 'api' }, timestamp: hour * HOUR, value: 1 }]);
  }
  await db.flush();
  await db.close();
}

function writeWeather(project: string): void {
  writeFileSync(join(project, 'weather.csv'), 'time,celsius\n2024-04-01 12:00,21.5\n');
}

/** Runs the first example of the README in `folder`, as a user of the root package would. */
async function checkExample(folder: string, { prints, prepare }: Example): Promise<void> {
  const readme = readFileSync(join(folder, 'README.md'), 'utf8');
  const project = temporaryFolder();
  mkdirSync(join(project, 'node_modules'));
  symlinkSync(ROOT, join(project, 'node_modules', 'sediment-tsdb'));
  writeFileSync(join(project, 'example.mjs'), /^```js\n(.*?)^```/ms.exec(readme)?.[1] ?? '');
  await prepare?.(project);

  const { status, stdout, stderr } = runProgram(process.execPath, ['example.mjs'], {
    cwd: project,
    env: { FORCE_COLOR: '0' },
  });
  expect(status, stderr).toBe(0);
  expect(stdout).toMatch(prints);
}

test('the example on the first screen runs', async () => {
  await checkExample(ROOT, { prints: /^a 20\S+Z 0\.5\nb 20\S+Z 0\.75\n$/ });
});

test.each(readdirSync(join(ROOT, 'packages')))('the example of %s runs', async (name) => {
  await checkExample(join(ROOT, 'packages', name), EXAMPLES[name]);
});
