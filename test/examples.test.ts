import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { open } from '@sediment-tsdb/db';
import {
  corpusPath,
  hasCorpus,
  runProgram,
  temporaryFolder,
  treeDigest,
  waitFor,
} from '@sediment-tsdb/harness';
import { expect, onTestFinished, test } from 'vitest';

function pathOf(name: string): string {
  return fileURLToPath(new URL(`../examples/${name}.js`, import.meta.url));
}

function run(name: string, ...args: string[]): string {
  const { status, stdout, stderr } = runProgram(process.execPath, [pathOf(name), ...args]);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout;
}

test('the service records its own metrics, draws them, and keeps them when it stops', async () => {
  const directory = temporaryFolder();
  const service = spawn(
    process.execPath,
    [pathOf('self-monitoring-service'), directory, '0', '50ms'],
    {
      stdio: ['ignore', 'pipe', 'inherit'],
    },
  );
  onTestFinished(() => void service.kill('SIGKILL'));
  const [greeting] = await once(service.stdout, 'data');
  const url = /http:\S+/.exec(String(greeting))?.[0];
  const get = async (path: string): Promise<string> => (await fetch(`${url}${path}`)).text();

  for (let job = 0; job < 3; job++) await get('work');
  await waitFor(
    'three jobs in the chart',
    async () => /max 3</.test(await get('history.svg')) || undefined,
  );
  expect(await get('metrics')).toMatch(/^sediment_head_series \d\d/m);
  await get('work');
  service.kill('SIGTERM');
  expect(await once(service, 'exit')).toEqual([0, null]);

  const db = await open(directory, { readOnly: true });
  expect([...db.latest('jobs_total')]).toMatchObject([{ value: 4 }]);
  expect(db.labelValues('__name__')).toContain('nodejs_heap_size_used_bytes');
  await db.close();
});

test('the sensor logger accounts for every reading, and its chart keeps the one cold minute', () => {
  const output = run('sensor-logger');
  expect(Number(/Raw: (\d+)/.exec(output)?.[1])).toBeLessThan(12 * 24 * 60);
  expect(output).toMatch(/Steps of 5 minutes: \d\d days.*\nSteps of 60 minutes: \d\d days/);
  expect(output).toContain(`Accounted for: ${120 * 24 * 60} readings`);
  expect(output).toContain('min -4 ');
});

test.skipIf(!hasCorpus())("the analysis of a real server's data changes none of it", () => {
  const directory = corpusPath('dirs', 'tothenew-2.51');
  const before = treeDigest(directory);
  const output = run('analyze-snapshot', directory);
  expect(output).toMatch(/most samples:\n +\d{5,} {2}prometheus_/);
  expect(output).toMatch(/1\.000 {2}\{__name__="go_memstats_alloc_bytes"/);
  expect(output).toMatch(/━ go_memstats_heap_alloc_bytes/);
  expect(treeDigest(directory)).toBe(before);
});
