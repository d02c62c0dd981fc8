import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open } from '@sediment-tsdb/db';
import { temporaryFolder, treeDigest } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { cli, runCli } from '../testing/run-cli.js';

async function makeDirectory(): Promise<string> {
  const directory = temporaryFolder();
  const db = await open(directory);
  db.insert(['a', 'b'].map((metric) => ({ metric, timestamp: 1000, value: 1 })));
  await db.flush();
  db.insert({ metric: 'c', timestamp: 2000, value: 2 });
  await db.close();
  return directory;
}

test('verify finds damage, and repair says what it costs and mends it', async () => {
  const directory = await makeDirectory();
  const chunks = join(directory, readdirSync(directory).sort()[0], 'chunks', '000001');
  writeFileSync(chunks, readFileSync(chunks).fill(0x55, 12, 13));
  const digest = treeDigest(directory);

  const found = runCli(['verify', directory]);
  expect(found.status).toBe(1);
  expect(found.stdout).toContain(`damage: ${chunks}, offset 8: {__name__="a"}: checksum mismatch`);
  expect(runCli(['dump', directory]).status).toBe(1);
  const planned = JSON.parse(cli(['repair', directory, '--dry-run', '--json']));
  expect(planned.losses).toMatchObject([{ series: '{__name__="a"}', minTime: 1000 }]);
  expect(treeDigest(directory)).toBe(digest);

  expect(cli(['repair', directory])).toMatch(/^lost: .*"a".*\(times 1000 to 1000\)$/m);
  expect(JSON.parse(cli(['verify', directory, '--json']))).toMatchObject({ isSound: true });
  expect(cli(['dump', directory])).toBe('{__name__="b"} 1 1000\n{__name__="c"} 2 2000\n');
});

test('repair adds up the samples that it knows to be lost', async () => {
  const directory = await makeDirectory();
  const log = join(directory, 'wal');
  const segment = join(log, readdirSync(log).findLast((name) => /^\d+$/.test(name)) ?? '');
  // The first record names the series of the second.
  writeFileSync(segment, readFileSync(segment).fill(0x55, 8, 9));
  expect(cli(['repair', directory, '--dry-run'])).toContain('listed above: at least 1 sample.');
});

test('a sound directory is changed only on request', async () => {
  const directory = await makeDirectory();
  expect(cli(['repair', directory])).toBe('Nothing to mend.\n');
  cli(['repair', directory, '--log-to-blocks', '--max-memory', '1']);
  expect(cli(['verify', directory])).toContain('2 blocks (3 chunks, 3 samples) and 0 log records');
  expect(runCli(['verify', join(directory, 'missing')]).status).toBe(2);
});
