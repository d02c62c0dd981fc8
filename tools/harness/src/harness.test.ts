import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import * as harness from './index.js';

afterEach(() => vi.unstubAllEnvs());

test('a seed fixes the numbers, and they cover the whole range', () => {
  expect(harness.seededRandom(7).bytes(64)).toEqual(harness.seededRandom(7).bytes(64));
  expect(harness.seededRandom(7).bytes(64)).not.toEqual(harness.seededRandom(8).bytes(64));
  expect(new Set(harness.seededRandom(0).bytes(5000)).size).toBe(256);
});

test('the digest of a tree notices a changed byte and a new empty folder', () => {
  const folder = harness.temporaryFolder();
  writeFileSync(join(folder, 'file'), 'a');
  const [same, changed, grown] = [0, 1, 2].map(() => harness.writableCopy(folder));
  writeFileSync(join(changed, 'file'), 'b');
  mkdirSync(join(grown, 'wal'));
  expect(harness.treeDigest(same)).toBe(harness.treeDigest(folder));
  expect(new Set([same, changed, grown].map(harness.treeDigest)).size).toBe(3);
});

test('in CI, what is missing is an error and no reason to skip', () => {
  vi.stubEnv('CI', 'true');
  vi.stubEnv('SEDIMENT_CORPUS', harness.temporaryFolder());
  expect(harness.hasCorpus).toThrow(/SEDIMENT_CORPUS/);
});

test.skipIf(!harness.hasCorpus() || !harness.hasPeer('promtool'))(
  'a dump by promtool has the digest that the corpus lists',
  () => {
    const directory = 'vm-prom-snapshot';
    const digest = harness.dumpDigest(harness.promtoolDump(harness.corpusPath('dirs', directory)));
    expect(harness.expectedDumps()).toContainEqual({ directory, ...digest });
  },
);

describe.skipIf(!harness.hasPeer('prometheus'))('Prometheus', () => {
  test('starts with no warning and answers a query at the time asked', async () => {
    const server = await harness.startPrometheus({ flags: ['--storage.tsdb.retention.time=1d'] });
    onTestFinished(() => server.stop());
    expect(await server.query('vector(2)', 1001)).toEqual([{ metric: {}, value: [1.001, '2'] }]);
    expect(server.warnings()).toEqual([]);
  });

  test('a failed start reports the log', async () => {
    await expect(harness.startPrometheus({ config: 'nonsense: 1' })).rejects.toThrow(/nonsense/);
  });
});

test.skipIf(!harness.hasPeer('victoria-metrics'))('VictoriaMetrics answers a query', async () => {
  const server = await harness.startVictoriaMetrics();
  onTestFinished(() => server.stop());
  expect((await server.query('vector(2)'))[0].value?.[1]).toBe('2');
});
