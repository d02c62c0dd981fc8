import { readdirSync } from 'node:fs';
import { open } from '@sediment-tsdb/db';
import { temporaryFolder } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { cli, runCli } from '../testing/run-cli.js';

test('a block is uploaded once, and one with deletions exits with 1', async () => {
  const [directory, bucket] = [temporaryFolder(), temporaryFolder()];
  const db = await open(directory, { autoCompact: false });
  db.insert([1, 2].map((timestamp) => ({ metric: 'm', timestamp, value: 1 })));
  await db.flush();
  const [{ ulid }] = db.stats().blocks;
  const args = ['upload', directory, '--to', bucket, '--label', 'site=lab'];
  expect(cli(args)).toMatch(`Uploaded ${ulid}`);
  expect(readdirSync(bucket)).toEqual([ulid]);
  expect(JSON.parse(cli([...args, '--json']))).toMatchObject([{ ulid, outcome: 'present' }]);

  await db.delete('m', { maxTime: 1 });
  await db.close();
  expect(runCli(args)).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/deleted samples/),
  });
});
