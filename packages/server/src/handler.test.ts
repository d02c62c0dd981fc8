import { once } from 'node:events';
import { type ClientRequest, createServer, type IncomingMessage, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { open } from '@sediment-tsdb/db';
import { hasPeer, promtool, temporaryFolder, waitFor } from '@sediment-tsdb/harness';
import { expect, onTestFinished, test } from 'vitest';
import { createHandler, type HandlerOptions } from './index.js';
import { metricOf, newDatabase, startWritable, statusOf } from './testing/servers.js';
import { postMessage, type TestSeries, write } from './testing/write-client.js';

const SERIES: TestSeries[] = [{ labels: ['__name__', 'up'], samples: [[1000, 1]] }];

/** A form whose body is still to come. */
function beginForm(url: string): { sending: ClientRequest; answer: Promise<IncomingMessage> } {
  const headers = { 'content-type': 'application/x-www-form-urlencoded' };
  const sending = request(`${url}/api/v1/labels`, { method: 'POST', headers, agent: false });
  sending.on('error', () => undefined).write('limit=1');
  return { sending, answer: new Promise((resolve) => sending.on('response', resolve)) };
}

function waitForReads(url: string, state: 'active' | 'waiting', count: number): Promise<true> {
  const name = `http_${state}_requests{kind="read"}`;
  return waitFor(`${count} ${state} reads`, async () => (await metricOf(url, name)) === count);
}

test('it is mounted under a prefix in a server of your own', async () => {
  const db = await newDatabase();
  const server = createServer(createHandler(db, { writable: true, pathPrefix: '/tsdb/' }));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;

  expect((await write(`${url}/tsdb`, '1.0', SERIES)).status).toBe(204);
  expect((await fetch(`${url}/tsdb`)).url).toBe(`${url}/tsdb/`);
  const paths = ['/tsdb/-/ready', '/-/ready', '/tsdb/api/v1/read', '/tsdb/static/..%2Findex.js'];
  expect(await Promise.all(paths.map((path) => statusOf(url + path)))).toEqual([
    200, 404, 405, 404,
  ]);

  await db.close();
  expect(await statusOf(`${url}/tsdb/-/ready`)).toBe(503);
  expect((await write(`${url}/tsdb`, '1.0', SERIES)).status).toBe(503);
});

test('a token guards all data, and Host and Origin guard everything', async () => {
  const { url } = await startWritable({ token: 'secret' });
  const guarded = ['/metrics', '/api/v1/labels', '/api/v1/write', '/api/v1/read', '/page/overview'];
  for (const path of guarded) expect(await statusOf(url + path), path).toBe(401);
  for (const path of ['/', '/static/main.js', '/-/ready'])
    expect(await statusOf(url + path)).toBe(200);
  const authorization = 'Bearer secret';
  expect(await statusOf(`${url}/metrics`, { authorization })).toBe(200);
  expect(await statusOf(`${url}/metrics`, { authorization, origin: 'http://other.example' })).toBe(
    403,
  );
  expect(await statusOf(`${url}/`, { host: 'other.example' })).toBe(403);
});

test('a body is limited as it is announced, as it is sent, and once it is decompressed', async () => {
  const { url } = await startWritable({ maxBodyBytes: 1000, maxDecompressedBytes: 2000 });
  const announced = await fetch(`${url}/api/v1/write`, {
    method: 'POST',
    body: new Uint8Array(1001),
  });
  const { sending, answer } = beginForm(url);
  sending.write('&'.repeat(1000));
  const inflated = await postMessage(url, '1.0', new Uint8Array(2001));
  expect([announced.status, (await answer).statusCode, inflated.status]).toEqual([413, 413, 413]);
  expect(await inflated.text()).toContain('limit of 2000');
  sending.destroy();
});

test('reads past the limit wait, then are refused, and never hold up writes', async () => {
  const { url } = await startWritable({ maxConcurrency: 1 });
  const first = beginForm(url);
  await waitForReads(url, 'active', 1);
  const [quitter, ...waiting] = Array.from({ length: 16 }, () => beginForm(url));
  await waitForReads(url, 'waiting', 16);

  const refused = await fetch(`${url}/api/v1/labels`);
  expect([refused.status, refused.headers.get('retry-after')]).toEqual([503, '1']);
  expect((await write(url, '1.0', SERIES)).status).toBe(204);

  quitter.sending.destroy();
  await waitForReads(url, 'waiting', 15);
  first.sending.destroy();
  for (const { sending } of waiting) sending.end();
  for (const { answer } of waiting) expect(await text(await answer)).toContain('["__name__"]');
  await waitForReads(url, 'active', 0);
});

test.each([{ clientTimeout: 50 }, { requestTimeout: 50 }])(
  'a body that outlasts %j is told to come again',
  async (options) => {
    const { url } = await startWritable(options);
    const response = await beginForm(url).answer;
    expect([response.statusCode, response.headers.connection]).toEqual([503, 'close']);
    expect(await text(response)).toContain('50 ms');
  },
);

test.skipIf(!hasPeer('promtool'))('/metrics counts requests, and passes promtool', async () => {
  const { url } = await startWritable();
  await write(url, '1.0', SERIES);
  const input = await (await fetch(`${url}/metrics`)).text();
  expect(input).toContain('\nsediment_http_requests_total{route="/api/v1/write",code="204"} 1\n');
  expect(input).toContain('\nsediment_head_max_time_seconds 1\n');
  expect(promtool(['check', 'metrics'], { input })).toBe('');
});

test.each([
  { token: '' },
  { writable: 'false' },
  { writeable: true },
  { maxConcurrency: 0 },
  { clientTimeout: 'soon' },
  { allowedHosts: ['example.com:80'] },
  { pathPrefix: 'tsdb' },
])('the options %j are refused', async (options) => {
  const db = await newDatabase();
  expect(() => createHandler(db, options as HandlerOptions)).toThrow(
    expect.objectContaining({ code: 'INVALID_ARGUMENT' }),
  );
});

test('a read-only database cannot be served as writable', async () => {
  const db = await open(temporaryFolder(), { readOnly: true });
  onTestFinished(() => db.close());
  expect(() => createHandler(db, { writable: true })).toThrow('read-only');
});
