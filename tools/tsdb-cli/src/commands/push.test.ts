import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer, type IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { open } from '@sediment-tsdb/db';
import { temporaryFolder } from '@sediment-tsdb/harness';
import { decompressBody, WriteRequestReader } from '@sediment-tsdb/remote';
import { expect, onTestFinished, test } from 'vitest';
import { startCli } from '../testing/run-cli.js';

/** A directory of 1000 samples, and a receiver whose status `answer` gives. */
async function setUp(answer: (request: number) => number) {
  const directory = temporaryFolder();
  const db = await open(directory);
  for (let time = 0; time < 1000; time++) db.insert({ metric: 'm', timestamp: time, value: time });
  await db.close();
  const requests: IncomingHttpHeaders[] = [];
  const times = new Set<number>();
  const labels = new Set<string>();
  const server = createServer(async (request, response) => {
    const reader = new WriteRequestReader(decompressBody(await buffer(request), 2 ** 20));
    while (reader.next()) {
      labels.add(reader.labels().join());
      for (const time of reader.samples.toSamples().timestamps) times.add(time);
    }
    response.writeHead(answer(requests.push(request.headers))).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/write`;
  return { args: ['push', directory, '--url', url], requests, times, labels };
}

test('a push that is killed goes on, with its labels, headers and token', async () => {
  const { args, requests, times, labels } = await setUp((request) => {
    if (request === 3) first.child.kill('SIGKILL');
    return 204;
  });
  const token = join(temporaryFolder(), 'token');
  writeFileSync(token, 'hunter2\n');
  args.push('--batch-size', '300', '--label', 'site=lab', '--header', 'X-Scope-OrgID: a');
  const first = startCli([...args, '--token-file', token]);
  await first.ended;
  expect(await startCli(args, { SEDIMENT_PUSH_TOKEN: 'hunter3' }).ended).toEqual({
    status: 0,
    stdout: 'Sent 400 samples, going on from an earlier push.\n',
    stderr: '',
  });
  expect([times.size, ...labels]).toEqual([1000, '__name__,m,site,lab']);
  expect(requests[0]).toMatchObject({ authorization: 'Bearer hunter2', 'x-scope-orgid': 'a' });
  expect(requests.at(-1)?.authorization).toBe('Bearer hunter3');
});

test('refused samples exit with 1, and a wrong call with 2', async () => {
  const { args } = await setUp(() => 400);
  const skipping = await startCli([...args, '--max-time', '4', '--skip-refused', '--json']).ended;
  expect([skipping.status, JSON.parse(skipping.stdout).refused]).toEqual([1, 5]);
  expect(await startCli([...args, '--username', 'me']).ended).toMatchObject({ status: 2 });
});
