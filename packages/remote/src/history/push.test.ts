import { join } from 'node:path';
import type { Progress } from '@sediment-tsdb/bytes';
import { open } from '@sediment-tsdb/db';
import {
  copyCorpusDirectory,
  hasCorpus,
  hasPeer,
  temporaryFolder,
  treeDigest,
} from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { startEngine, writeUrl } from '../testing/peers.js';
import { Receiver } from '../testing/receiver.js';
import {
  HOUR,
  MINUTE,
  type SampleTexts,
  START,
  scrape,
  storedSamples,
} from '../testing/samples.js';
import { push } from './push.js';

/** Blocks, a log, and one sample long before the rest. */
async function makeDirectory(): Promise<{ directory: string; samples: SampleTexts }> {
  const directory = temporaryFolder();
  const db = await open(directory, { autoCompact: false });
  db.insert({ metric: 'ancient', timestamp: -5, value: 1 });
  scrape(db, 0, 400);
  await db.flush();
  scrape(db, 400, 450);
  await db.delete('{id="2"}', { maxTime: START + HOUR });
  const samples = storedSamples(db);
  await db.close();
  return { directory, samples };
}

test.each([20, 5000])('history goes oldest first, %i samples at a time', async (batchSize) => {
  const { directory, samples } = await makeDirectory();
  const receiver = await Receiver.start();
  const progress: Progress[] = [];
  const onProgress = (step: Progress) => step.stage === 'push' && progress.push(step);
  const result = await push(directory, { url: receiver.url, batchSize, onProgress });
  expect(receiver.samples).toEqual(samples);
  expect(result).toMatchObject({ sent: 1291, refused: 0, repeated: 0, resumed: false });
  const done = progress.map((step) => step.done);
  expect(done).toEqual(done.toSorted((a, b) => a - b));
  expect(done.at(-1)).toBe(progress[0].total);
});

test('an interrupted push goes on where it stopped, and a finished one sends what is new', async () => {
  const { directory, samples } = await makeDirectory();
  const receiver = await Receiver.start();
  const options = { url: receiver.url, batchSize: 20 };
  for (let run = 0; run < 4; run++) {
    const stop = new AbortController();
    receiver.intercept = () => receiver.requests.length % 7 === 0 && Boolean(stop.abort());
    await expect(push(directory, { ...options, signal: stop.signal })).rejects.toMatchObject({
      code: 'ABORTED',
    });
  }
  receiver.intercept = undefined;
  expect(await push(directory, options)).toMatchObject({ resumed: true });
  expect([receiver.samples, receiver.refusals]).toEqual([samples, 0]);
  expect(await push(directory, options)).toMatchObject({ sent: 0 });

  const db = await open(directory);
  scrape(db, 450, 460);
  expect(await push(directory, options)).toMatchObject({ sent: 30 });
  await db.close();
});

test('a wider range adds to a push, and another tenant or restart begins anew', async () => {
  const { directory } = await makeDirectory();
  const { url } = await Receiver.start('lenient');
  const range = {
    url,
    match: '{id="0"}',
    minTime: START + 10 * MINUTE,
    maxTime: START + 19 * MINUTE,
  };
  const sent = async (more: object) => (await push(directory, { ...range, ...more })).sent;
  expect(await sent({})).toBe(10);
  expect(await sent({ minTime: START })).toBe(10);
  expect(await sent({ headers: { 'X-Scope-OrgID': 'other' } })).toBe(10);
  expect(await sent({ restart: true })).toBe(10);
});

test('a refusal stops it before the sample, unless that is to be skipped', async () => {
  const { directory, samples } = await makeDirectory();
  const receiver = await Receiver.start();
  const { url } = receiver;
  await push(directory, { url, match: '{id="0"}', maxTime: START });
  await expect(push(directory, { url })).rejects.toThrow(/ancient.*out of bounds.*--skip-refused/);
  expect(await push(directory, { url, skipRefused: true })).toMatchObject({ refused: 2 });
  expect({ ...receiver.samples, '{__name__="ancient"}': { '-5': '1' } }).toEqual(samples);
});

test('it gives up on a receiver that stays down, and at once on a wrong URL', async () => {
  const { directory } = await makeDirectory();
  const receiver = await Receiver.start();
  const { url } = receiver;
  receiver.intercept = (_, response) => Boolean(response.writeHead(404).end());
  await expect(push(directory, { url })).rejects.toThrow(/404.*Check the URL/);
  expect(receiver.requests).toHaveLength(1);
  receiver.intercept = undefined;
  receiver.isDown = true;
  await expect(push(directory, { url, retryFor: 200 })).rejects.toThrow(/answered 503: down/);
});

test.skipIf(!hasCorpus() || !hasPeer('prometheus'))(
  'a real Prometheus takes the whole history of a real server, which stays as it is',
  async () => {
    const directory = copyCorpusDirectory('tothenew-2.51');
    const digest = treeDigest(directory);
    const server = await startEngine('prometheus');
    const positionFile = join(temporaryFolder(), 'position.json');
    const { sent } = await push(directory, { url: writeUrl(server), positionFile });
    expect(treeDigest(directory)).toBe(digest);
    const db = await open(directory, { readOnly: true });
    const stored = [...db.select()].reduce((sum, one) => sum + one.samples().values.length, 0);
    await db.close();
    const metrics = await (await fetch(`${server.url}/metrics`)).text();
    const appended = /^prometheus_tsdb_head_samples_appended_total{type="float"} (.*)$/m.exec(
      metrics,
    );
    expect([sent, Number(appended?.[1])]).toEqual([stored, stored]);
  },
);
