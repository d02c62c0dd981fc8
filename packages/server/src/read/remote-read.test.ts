import { buffer } from 'node:stream/consumers';
import { TsdbError } from '@sediment-tsdb/bytes';
import { isStaleMarker, toHistogram } from '@sediment-tsdb/chunkenc';
import type { Database, Series } from '@sediment-tsdb/db';
import { seededRandom, waitFor } from '@sediment-tsdb/harness';
import { compressBody } from '@sediment-tsdb/remote';
import { describe, expect, test, vi } from 'vitest';
import { mutate } from '../testing/mutate.js';
import {
  decodeFrames,
  encodeRead,
  postRead,
  readFrames,
  readSamples,
  readStreamed,
  SAMPLES,
  STREAMED,
} from '../testing/read-client.js';
import { metricOf, newDatabase, rawRequest, startServer } from '../testing/servers.js';

const HISTOGRAM = toHistogram({ count: 2.5, sum: 3, positiveCounts: [1.5, 1] });

async function filledDatabase(): Promise<Database> {
  const db = await newDatabase();
  for (let time = -2; time < 300; time++) {
    db.insert(
      ['a', 'b"\n'].map((host) => ({
        metric: 'load',
        labels: { host },
        timestamp: time,
        value: time,
      })),
    );
    if (time === 200) await db.flush();
  }
  db.insert({ metric: 'load', labels: { host: 'a' }, timestamp: 300, stale: true });
  db.insert({ metric: 'sizes', timestamp: 250, histogram: HISTOGRAM });
  return db;
}

/** Makes `select` give `count` series of 64 KiB, and counts those that were asked for. */
function fakeSeries(
  db: Database,
  count: number,
  failAt = -1,
): { given: number; isReleased: boolean } {
  const state = { given: 0, isReleased: false };
  const chunk = { encoding: 1, minTime: 0, maxTime: 1, data: new Uint8Array(65_536) };
  vi.spyOn(db, 'select').mockImplementation(function* () {
    try {
      while (state.given < count) {
        if (state.given === failAt) throw new TsdbError('CORRUPTION', 'checksum mismatch');
        yield { labelList: ['id', `${state.given++}`], chunks: () => [chunk] } as unknown as Series;
      }
    } finally {
      state.isReleased = true;
    }
  });
  return state;
}

const STREAM_ALL = (): Uint8Array => compressBody(encodeRead([{ selector: '{}' }], [STREAMED]));

describe.each([
  { name: 'samples', read: readSamples },
  { name: 'streamed chunks', read: readStreamed },
])('remote read of $name', ({ read }) => {
  test('gives each query its series, cut to its range, without what is deleted', async () => {
    const db = await filledDatabase();
    await db.delete('load', { minTime: 200, maxTime: 201 });
    const results = await read(
      (await startServer(db)).url,
      { selector: 'load{host!="a"}', start: -1, end: 1 },
      { selector: 'nothing' },
      { selector: '{__name__=~"lo.*", host!~"b.*"}', start: 199, end: 202 },
    );
    expect(
      results.map(({ query, series, timestamps, values }) => [
        query,
        series,
        ...timestamps,
        ...values,
      ]),
    ).toEqual([
      [0, '{__name__="load", host="b\\"\\n"}', -1, 0, 1, -1, 0, 1],
      [2, '{__name__="load", host="a"}', 199, 202, 199, 202],
    ]);
  });

  test('keeps stale markers and histograms', async () => {
    const { url } = await startServer(await filledDatabase());
    const [load, , sizes] = await read(url, { selector: '{}', start: 250 });
    expect(isStaleMarker(load.values, 50)).toBe(true);
    expect(sizes.histograms).toEqual([HISTOGRAM]);
  });

  test('gives only labels when the hint asks for series', async () => {
    const { url } = await startServer(await filledDatabase());
    const results = await read(url, { selector: 'load', hint: 'series' });
    expect(results.map(({ timestamps }) => timestamps.length)).toEqual([0, 0]);
  });

  test.each(['us', 'ns'] as const)(
    'gives the last sample of each millisecond from %s',
    async (precision) => {
      const db = await newDatabase({ precision });
      for (const us of [999, 1000, 1500, 2999, 3000]) {
        const timestamp = (precision === 'us' ? us : BigInt(us) * 1000n) as number;
        db.insert({ metric: 'fine', timestamp, value: us });
      }
      const [{ timestamps, values }] = await read((await startServer(db)).url, {
        selector: 'fine',
        start: 1,
        end: 2,
      });
      expect([...timestamps, ...values]).toEqual([1, 2, 1500, 2999]);
    },
  );
});

describe('a stream', () => {
  test('carries the stored chunks byte for byte', async () => {
    const db = await filledDatabase();
    const frames = await readFrames((await startServer(db)).url, { selector: '{}' });
    const stored = [...db.select()].map((series) =>
      series.chunks().map((chunk) => ({ ...chunk, data: Uint8Array.from(chunk.data) })),
    );
    expect(frames.map(({ chunks }) => chunks)).toEqual(stored);
  });

  test('spreads a long series over frames', async () => {
    const db = await newDatabase();
    const random = seededRandom(3);
    const appender = db.appender();
    // A root fills the mantissa, so the chunks take about 1.4 MiB.
    for (let time = 0; time < 200_000; time++)
      appender.append({ __name__: 'noise' }, time, Math.sqrt(random()));
    appender.commit();
    const parts = await readStreamed((await startServer(db)).url, { selector: 'noise' });
    expect(parts.map(({ series }) => series)).toEqual(Array(2).fill('{__name__="noise"}'));
    expect(parts[0].timestamps.length + parts[1].timestamps.length).toBe(200_000);
  });

  test('reads no further ahead than the client, and lets go of one that has stopped', async () => {
    const db = await newDatabase();
    const state = fakeSeries(db, 100_000);
    const { url } = await startServer(db, { clientTimeout: 200 });
    const response = await rawRequest(`${url}/api/v1/read`, {}, STREAM_ALL());
    await waitFor('the query to be released', () => state.isReleased);
    expect(state.given).toBeLessThan(1000);
    await expect(buffer(response)).rejects.toThrow('aborted');
    expect(await metricOf(url, 'http_active_requests{kind="read"}')).toBe(0);
  });

  test('goes on to its end when the client does', async () => {
    const db = await newDatabase();
    fakeSeries(db, 300);
    const response = await rawRequest(
      `${(await startServer(db)).url}/api/v1/read`,
      {},
      STREAM_ALL(),
    );
    expect(decodeFrames(await buffer(response))).toHaveLength(300);
  });

  test('that meets damage breaks off, so that it cannot pass for whole', async () => {
    const db = await newDatabase();
    const error = vi.fn();
    fakeSeries(db, 10, 5);
    const { url } = await startServer(db, { logger: { ...console, error } });
    await expect(readFrames(url, { selector: '{}' })).rejects.toThrow();
    expect(error.mock.calls).toEqual([['POST /api/v1/read failed: checksum mismatch']]);
  });
});

test('samples past the limit are refused, and the same chunks are streamed', async () => {
  const { url } = await startServer(await filledDatabase(), { maxReadSamples: 400 });
  await expect(readSamples(url, { selector: 'load' })).rejects.toThrow(
    /^422.*limit of 400 samples/,
  );
  expect(await readFrames(url, { selector: 'load' })).toHaveLength(2);
});

test('the first type of answer that is known is the one given', async () => {
  const { url } = await startServer(await newDatabase());
  const answerTo = (types: number[]): Promise<Response> => postRead(url, encodeRead([], types));
  expect((await answerTo([7, SAMPLES, STREAMED])).headers.get('content-encoding')).toBe('snappy');
  expect((await answerTo([7])).status).toBe(400);
});

test("a mutated request is answered or refused, and is never the server's fault", async () => {
  const { url } = await startServer(await filledDatabase());
  const message = encodeRead(
    [
      { selector: 'load{host=~"a|b.+"}', hint: 'rate' },
      { selector: 'sizes', end: 5 },
    ],
    [STREAMED],
  );
  const random = seededRandom(4);
  const statuses = new Set<number>();
  for (let run = 0; run < 300; run++) {
    const response = await postRead(url, mutate(message, random));
    await response.arrayBuffer();
    statuses.add(response.status);
  }
  expect(statuses).toEqual(new Set([200, 400]));
});
