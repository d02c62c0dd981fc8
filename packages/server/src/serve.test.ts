import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { type Database, type Options, open } from '@sediment-tsdb/db';
import { temporaryFolder, treeDigest, waitFor } from '@sediment-tsdb/harness';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { readSamples } from './testing/read-client.js';
import { metricOf, newDatabase, startServer } from './testing/servers.js';
import { write } from './testing/write-client.js';

const ACTIVE_READS = 'http_active_requests{kind="read"}';

/** Resolves once the server is at work on a request for metric names, and gives what ends it. */
async function beginRequest(url: string): Promise<() => Promise<string>> {
  const headers = { 'content-type': 'application/x-www-form-urlencoded' };
  const sending = request(`${url}/api/v1/label/__name__/values`, { method: 'POST', headers });
  const answer = once(sending, 'response').then(([response]) => text(response), String);
  sending.write('limit=9');
  await waitFor('the request to begin', () => metricOf(url, ACTIVE_READS));
  return () => {
    sending.end();
    return answer;
  };
}

async function storedValues(url: string): Promise<string> {
  return (await readSamples(url, { selector: '{}' })).flatMap(({ values }) => [...values]).join();
}

describe('beside a writer', () => {
  async function startWriter(): Promise<{ directory: string; writer: Database }> {
    const directory = temporaryFolder();
    const writer = await open(directory, { autoCompact: false });
    onTestFinished(() => writer.close());
    writer.insert({ metric: 'first', timestamp: 1000, value: 1 });
    return { directory, writer };
  }

  test('it follows commits, late samples, flushes and deletions', async () => {
    const { directory, writer } = await startWriter();
    const { url } = await startServer(directory, { refresh: 10 });
    const shows = (values: string): Promise<true> =>
      waitFor(`the values ${values}`, async () => (await storedValues(url)) === values);
    writer.insert({ metric: 'first', timestamp: 2000, value: 2 });
    await shows('1,2');
    writer.insert({ metric: 'first', timestamp: 500, value: 0 });
    await shows('0,1,2');
    await writer.flush();
    writer.insert({ metric: 'first', timestamp: 3000, value: 3 });
    await shows('0,1,2,3');
    await writer.delete('first', { minTime: 1000, maxTime: 1000 });
    await shows('0,2,3');
  });

  test('a request in flight keeps its view, which is closed after it', async () => {
    const { directory, writer } = await startWriter();
    const views: Database[] = [];
    const openView = async (path: string, options: Options): Promise<Database> => {
      views.push(await open(path, options));
      return views[views.length - 1];
    };
    const { url } = await startServer(directory, { refresh: 10, open: openView });
    const finish = await beginRequest(url);
    writer.insert({ metric: 'second', timestamp: 2000, value: 2 });
    await waitFor('a new view', async () => (await storedValues(url)) === '1,2');
    expect(await finish()).toContain('["first"]');
    expect(() => views[0].stats()).toThrow('closed');
  });

  test('a failure to reopen is logged once, and the old view serves meanwhile', async () => {
    const { directory, writer } = await startWriter();
    const error = vi.fn();
    const { url } = await startServer(directory, { refresh: 10, logger: { ...console, error } });
    writeFileSync(join(directory, 'precision'), 'fortnights');
    writer.insert({ metric: 'first', timestamp: 2000, value: 2 });
    await waitFor(
      'the view to age',
      async () => Number(await metricOf(url, 'view_age_seconds')) > 0.2,
    );
    expect([await storedValues(url), error.mock.calls.length]).toEqual(['1', 1]);
    rmSync(join(directory, 'precision'));
    await waitFor('a new view', async () => (await storedValues(url)) === '1,2');
  });
});

test('a directory is served in its own precision, and reading changes no byte of it', async () => {
  const directory = temporaryFolder();
  await (await open(directory, { precision: 'ns' })).close();
  const writable = await startServer(directory, { writable: true });
  await write(writable.url, '1.0', [{ labels: ['a', 'b'], samples: [[1234, 5]] }]);
  await writable.close();

  const digest = treeDigest(directory);
  const server = await startServer(directory);
  const [{ timestamps }] = await readSamples(server.url, { selector: '{}' });
  await server.close();
  expect([...timestamps, treeDigest(directory)]).toEqual([1234, digest]);
});

test('closing lets a request in flight end, and takes no new one', async () => {
  const server = await startServer(await newDatabase());
  const finish = await beginRequest(server.url);
  const closing = server.close();
  expect(await finish()).toContain('success');
  await closing;
  await expect(fetch(server.url)).rejects.toThrow('fetch failed');
});

test('closing gives up on a request that does not end', async () => {
  const server = await startServer(await newDatabase(), { closeTimeout: 50 });
  const finish = await beginRequest(server.url);
  await server.close();
  expect(await finish()).toContain('socket hang up');
});

test('a client that never finishes its headers is cut off', async () => {
  const { url } = await startServer(await newDatabase(), { clientTimeout: 50 });
  const socket = connect(Number(new URL(url).port), '127.0.0.1');
  socket.write('GET / HTTP/1.1\r\n');
  expect(await text(socket)).toMatch(/^HTTP\/1.1 408/);
});

test('a port that is taken is an error, which leaves the directory unlocked', async () => {
  const port = Number(new URL((await startServer(await newDatabase())).url).port);
  const directory = temporaryFolder();
  await expect(startServer(directory, { port, writable: true })).rejects.toThrow('EADDRINUSE');
  await (await open(directory)).close();
});
