import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { temporaryFolder, waitFor } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { Receiver } from '../testing/receiver.js';
import { openReplicating } from '../testing/replicating.js';
import { MINUTE, START, scrape, storedSamples } from '../testing/samples.js';
import { type RemoteWriteOptions, replication } from './replication.js';

test('commits arrive in few requests, with the headers of the protocol', async () => {
  const receiver = await Receiver.start();
  const { db, stats, caughtUp } = await openReplicating(undefined, {
    url: receiver.url,
    batchSize: 300,
  });
  scrape(db, 0, 500);
  expect(stats().lagMs).toBeGreaterThan(0);
  expect(stats().pendingBytes).toBeGreaterThan(0);
  await caughtUp();
  expect(receiver.samples).toEqual(storedSamples(db));
  expect(stats()).toMatchObject({ state: 'following', sent: 1500, pendingBytes: 0, refused: 0 });
  expect(receiver.requests).toHaveLength(5);
  expect(receiver.requests[0].headers).toMatchObject({
    'content-encoding': 'snappy',
    'content-type': 'application/x-protobuf',
    'x-prometheus-remote-write-version': '0.1.0',
    'user-agent': 'sediment-tsdb',
  });
});

test('stale markers, histograms, exemplars and metadata arrive', async () => {
  const [all, floats] = [await Receiver.start(), await Receiver.start()];
  const targets = [all.url, { url: floats.url, histograms: false }];
  const { db, caughtUp } = await openReplicating(undefined, targets);
  const labels = { __name__: 'h' };
  const appender = db.appender();
  appender.appendHistogram(labels, 1, { count: 3, sum: 2, positiveCounts: [2, 1] });
  appender.append(labels, 2, 0.5);
  appender.appendStale(labels, 3);
  appender.appendExemplar(labels, { timestamp: 2, value: 0.5, labels: { trace_id: 'abc' } });
  appender.setMetadata(labels, { type: 'gauge', help: 'Help.', unit: '' });
  appender.commit();
  await Promise.all([caughtUp(0), caughtUp(1)]);
  expect(all.samples).toEqual(storedSamples(db));
  expect(all.exemplars).toEqual([{ timestamp: 2, value: 0.5, labels: ['trace_id', 'abc'] }]);
  expect(all.metadata).toEqual([{ metric: 'h', type: 'gauge', help: 'Help.', unit: '' }]);
  expect(floats.samples).toEqual({ '{__name__="h"}': { 2: '0.5', 3: 'stale' } });
});

test('match chooses series, and external labels fill in what they lack', async () => {
  const receiver = await Receiver.start();
  const externalLabels = { id: 'none', a: 'first' };
  const target = { url: receiver.url, match: ['{id="1"}', 'other'], externalLabels };
  const { db, caughtUp } = await openReplicating(undefined, target);
  scrape(db, 0, 2);
  db.insert({ metric: 'other', timestamp: START, value: 1 });
  await caughtUp();
  expect(Object.keys(receiver.samples).sort()).toEqual([
    '{__name__="m", a="first", id="1"}',
    '{__name__="other", a="first", id="none"}',
  ]);
});

test('a series stays in order although late samples send some commits to the other log', async () => {
  const receiver = await Receiver.start();
  const target = { url: receiver.url, batchSize: 7, match: 'm' };
  const { db, caughtUp } = await openReplicating(undefined, target);
  db.insert({ metric: 'late', timestamp: START, value: 0 });
  for (let i = 1; i < 200; i++) {
    const late = i % 3 === 0 ? [{ metric: 'late', timestamp: START - i, value: i }] : [];
    db.insert([{ metric: 'm', timestamp: START + i, value: i }, ...late]);
  }
  await caughtUp();
  expect(receiver.samples).toEqual(storedSamples(db, 'm'));
  expect(receiver.refusals).toBe(0);
});

test('a refused sample is reported, and takes no other with it', async () => {
  const receiver = await Receiver.start();
  const { db, errors, stats, caughtUp } = await openReplicating(undefined, receiver.url);
  scrape(db, 0, 10);
  await caughtUp();
  scrape(db, 10, 50);
  const expected = storedSamples(db);
  db.insert({ metric: 'm', labels: { id: '1' }, timestamp: START + 5.5 * MINUTE, value: 1 });
  await caughtUp();
  expect(receiver.samples).toEqual(expected);
  expect(stats()).toMatchObject({ sent: 150, refused: 1 });
  expect(errors.map(({ message }) => message)).toEqual([
    `${receiver.url} refused {__name__="m", id="1"} at 1704067530000. It answered 400: out of order`,
  ]);
});

test('a request that was stored but not answered loses nothing when its repeat is refused', async () => {
  const receiver = await Receiver.start();
  const { db, errors, stats, caughtUp } = await openReplicating(undefined, receiver.url);
  receiver.losesAnswer = true;
  scrape(db, 0, 10);
  await waitFor('the loss', () => !receiver.losesAnswer);
  scrape(db, 10, 20);
  await caughtUp();
  expect(receiver.samples).toEqual(storedSamples(db));
  expect(stats()).toMatchObject({ sent: 30, repeated: 30, refused: 0, failures: 1 });
  expect(errors).toEqual([]);
});

test('requests that are too large shrink', async () => {
  const receiver = await Receiver.start();
  receiver.intercept = ({ headers }, response) =>
    Number(headers['content-length']) > 400 && Boolean(response.writeHead(413).end());
  const target = { url: receiver.url, splitRefused: false };
  const { db, caughtUp } = await openReplicating(undefined, target);
  scrape(db, 0, 100);
  await caughtUp();
  expect(receiver.samples).toEqual(storedSamples(db));
});

test('5xx and 429 are tried again, not before Retry-After, and delay no other receiver', async () => {
  const [busy, other] = [await Receiver.start(), await Receiver.start()];
  const statuses = [500, 429];
  const times: number[] = [];
  busy.intercept = (_, response) => {
    times.push(performance.now());
    const status = statuses.shift();
    if (status) response.writeHead(status, status === 429 ? { 'retry-after': '1' } : {}).end();
    return status !== undefined;
  };
  const { db, errors, stats, caughtUp } = await openReplicating(undefined, [busy.url, other.url]);
  scrape(db, 0, 10);
  await caughtUp(1);
  expect(busy.samples).toEqual({});
  await caughtUp(0);
  expect(times[2] - times[1]).toBeGreaterThan(990);
  expect(busy.samples).toEqual(storedSamples(db));
  expect(stats().failures).toBe(2);
  expect(errors).toEqual([]);
});

test.each([
  ['basicAuth', { basicAuth: { username: 'me', password: 'hunter2' } }, 'Basic bWU6aHVudGVyMg=='],
  ['bearerToken', { bearerToken: 'hunter2' }, 'Bearer hunter2'],
  ['the URL', {}, 'Basic bWU6aHVudGVyMg=='],
])(
  'credentials in %s are sent, never shown, and lose nothing if wrong',
  async (way, auth, sent) => {
    const receiver = await Receiver.start();
    receiver.intercept = ({ headers, url }, response) =>
      Boolean(response.writeHead(401).end(`${headers.authorization} ${headers['x-key']} ${url}`));
    const base = way === 'the URL' ? receiver.url.replace('//', '//me:hunter2@') : receiver.url;
    const target = { url: `${base}?key=hunter3`, headers: { 'X-Key': 'hunter4' }, ...auth };
    const directory = temporaryFolder();
    const { db, errors, logged, stats, ...until } = await openReplicating(directory, target);
    scrape(db, 0, 5);
    await until.failing();
    expect(receiver.requests[0].headers).toMatchObject({ authorization: sent, 'x-key': 'hunter4' });
    expect(errors[0].message).toMatch(/answered 401: .* Check the credentials/);
    receiver.intercept = undefined;
    await until.caughtUp();
    expect(receiver.samples).toEqual(storedSamples(db));
    const folder = join(directory, 'remote-write');
    const shown = [errors, logged, stats()];
    await db.close();
    const files = readdirSync(folder).map((name) => readFileSync(join(folder, name), 'utf8'));
    expect(inspect([shown, files], { depth: 9 })).not.toMatch(/hunter|bWU6/);
  },
);

test('a redirect is followed within the origin, and to no other', async () => {
  const [receiver, stranger] = [await Receiver.start(), await Receiver.start()];
  let location = stranger.url;
  receiver.intercept = ({ url }, response) =>
    url === '/write' && Boolean(response.writeHead(307, { location }).end());
  const target = { url: receiver.url, bearerToken: 'token' };
  const { db, errors, caughtUp, failing } = await openReplicating(undefined, target);
  scrape(db, 0, 5);
  await failing();
  expect(errors[0].message).toMatch(/307: a redirect that is not followed/);
  location = '/moved';
  await caughtUp();
  expect(receiver.samples).toEqual(storedSamples(db));
  expect(stranger.requests).toEqual([]);
});

test('closing sends the rest to a live receiver, and does not wait for a silent one', async () => {
  const [live, silent] = [await Receiver.start(), await Receiver.start()];
  silent.intercept = () => true;
  const directory = temporaryFolder();
  const targets = [live.url, { url: silent.url, timeout: '1h' }];
  const { db } = await openReplicating(directory, targets);
  scrape(db, 0, 10);
  const expected = storedSamples(db);
  await db.close();
  expect(live.samples).toEqual(expected);

  silent.intercept = undefined;
  await (await openReplicating(directory, targets)).caughtUp(1);
  expect(silent.samples).toEqual(expected);
  expect(live.requests).toHaveLength(1);
});

test('a request that gets no answer times out and is made again', async () => {
  const receiver = await Receiver.start();
  receiver.intercept = () => receiver.requests.length === 1;
  const target = { url: receiver.url, timeout: 300 };
  const { db, stats, caughtUp } = await openReplicating(undefined, target);
  scrape(db, 0, 2);
  await caughtUp();
  expect(receiver.samples).toEqual(storedSamples(db));
  expect(stats().lastError?.message).toMatch(/no answer in 300 ms/);
});

const url = 'http://127.0.0.1/write';
test.each<unknown>(
  [
    'hunter2',
    'ftp://me:hunter2@127.0.0.1/',
    null,
    [[url, url]],
    { url, token: 'hunter2' },
    { url, bearerToken: 'hunter2\n' },
    { url, bearerToken: 'hunter2', headers: { Authorization: 'hunter2' } },
    { url, basicAuth: 'me:hunter2' },
    { url, headers: { 'Content-Type': 'text/plain' } },
    { url, batchSize: 0 },
    { url, timeout: 0 },
  ].map((item) => [Array.isArray(item) ? item[0] : item]),
)('the options %j are refused', (options) => {
  expect(() => replication(options as RemoteWriteOptions)).toThrow(
    expect.objectContaining({
      code: 'INVALID_ARGUMENT',
      message: expect.not.stringContaining('hunter'),
    }),
  );
});

test('a database that is read-only, or finer than milliseconds, cannot replicate', async () => {
  const { url } = await Receiver.start();
  await expect(openReplicating(temporaryFolder(), url, { readOnly: true })).rejects.toThrow(
    /readOnly/,
  );
  await expect(openReplicating(undefined, url, { precision: 'us' })).rejects.toThrow(/millisec/);
});
