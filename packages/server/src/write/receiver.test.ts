import { TsdbError } from '@sediment-tsdb/bytes';
import { isStaleMarker, staleHistogram, toHistogram } from '@sediment-tsdb/chunkenc';
import type { Database, Precision } from '@sediment-tsdb/db';
import { seededRandom } from '@sediment-tsdb/harness';
import { formatLabels } from '@sediment-tsdb/labels';
import { compressBody, MessageWriter } from '@sediment-tsdb/remote';
import { describe, expect, test, vi } from 'vitest';
import { mutate } from '../testing/mutate.js';
import { metricOf, newDatabase, startServer, startWritable } from '../testing/servers.js';
import {
  encodeWrite,
  postMessage,
  type TestSeries,
  write,
  writtenCounts,
} from '../testing/write-client.js';

const UP = ['__name__', 'up', 'job', 'api'];
const HISTOGRAM = toHistogram({ count: 5, sum: 9.5, zeroCount: 1, positiveCounts: [3, 1] });
const METADATA = { type: 'counter', unit: 'seconds', help: 'Time spent.' } as const;
const EVERYTHING: TestSeries[] = [
  {
    labels: ['__name__', 'spent', 'où', '\ufeff"é"\n'],
    samples: [
      [1000, 1.5],
      [2000, Number.NaN],
      [3000, 'stale'],
    ],
    exemplars: [{ labels: ['trace', 'abc'], timestamp: 1000, value: 0.25 }],
    metadata: METADATA,
  },
  {
    labels: ['__name__', 'sizes'],
    samples: [
      [1000, HISTOGRAM],
      [2000, staleHistogram('integer')],
    ],
  },
];

function contents(db: Database): Record<string, number[]> {
  const all = [...db.select()].map((each) => [
    formatLabels(each.labelList),
    [...each.samples().values],
  ]);
  return Object.fromEntries(all);
}

describe.each(['1.0', '2.0'] as const)('remote write %s', (version) => {
  test('stores floats, stale markers, histograms, exemplars and metadata, and counts them', async () => {
    const { db, url } = await startWritable();
    const response = await write(url, version, EVERYTHING);
    expect([response.status, writtenCounts(response)]).toEqual([204, [3, 2, 1]]);

    const [sizes, spent] = db.select();
    expect(spent.labels).toEqual({ __name__: 'spent', où: '\ufeff"é"\n' });
    const { timestamps, values } = spent.samples();
    expect([...timestamps, values[0]]).toEqual([1000, 2000, 3000, 1.5]);
    expect([1, 2].map((i) => isStaleMarker(values, i))).toEqual([false, true]);
    expect(sizes.samples().histograms).toMatchObject([HISTOGRAM, { stale: true }]);
    expect(db.exemplars()[0].exemplars).toEqual([
      { labels: { trace: 'abc' }, timestamp: 1000, value: 0.25 },
    ]);
    expect(db.metadata()).toEqual([{ metric: 'spent', ...METADATA }]);
    expect([...db.series()]).toHaveLength(2);
  });

  test('answers 400 for what can never be stored, and keeps the rest', async () => {
    const warn = vi.fn();
    const { db, url } = await startWritable(
      { logger: { ...console, warn } },
      { outOfOrderWindow: 0 },
    );
    const response = await write(url, version, [
      {
        labels: UP,
        samples: [
          [2000, 1],
          [1000, 2],
          [2000, 3],
          [2 ** 50, 4],
          [3000, 5],
        ],
      },
      {
        labels: ['a', '1', 'a', '2'],
        samples: [
          [2000, 1],
          [3000, 1],
        ],
      },
      { labels: [], samples: [[2000, 1]] },
      { labels: ['h', '1'], samples: [[2000, { ...HISTOGRAM, count: 99 }]] },
      { labels: ['z', '1', 'b', '2', 'c', ''], samples: [[2000, 6]] },
    ]);
    expect([response.status, writtenCounts(response)]).toEqual([400, [3, 0, 0]]);
    expect(await response.text()).toMatch(
      /^7 refused.*\nOUT_OF_ORDER.*\nDUPLICATE_SAMPLE.*\nTOO_FAR_IN_FUTURE.*\n.*"a" is given twice/,
    );
    expect(contents(db)).toEqual({ '{__name__="up", job="api"}': [1, 5], '{b="2", z="1"}': [6] });
    expect(await metricOf(url, 'refused_total')).toBe(7);
    expect(warn).toHaveBeenCalledOnce();
  });

  test('answers 500 when a commit fails, and stores all of it when it comes again', async () => {
    const error = vi.fn();
    const { db, url } = await startWritable({ logger: { ...console, error } });
    const appender = db.appender();
    vi.spyOn(appender, 'commit').mockImplementation(() => {
      throw new TsdbError('IO', 'the disk is full');
    });
    vi.spyOn(db, 'appender').mockReturnValueOnce(appender);
    const failed = await write(url, version, EVERYTHING);
    expect([failed.status, writtenCounts(failed), contents(db)]).toEqual([500, [0, 0, 0], {}]);
    expect(error.mock.calls).toEqual([['POST /api/v1/write failed: the disk is full']]);

    expect((await write(url, version, EVERYTHING)).status).toBe(204);
    expect([db.stats().samples, db.metadata().length]).toEqual([5, 1]);
  });

  test('a known series whose slot went to another still gets its own samples', async () => {
    const { db, url } = await startWritable();
    await write(url, version, [{ labels: UP, samples: [[1000, 1]] }]);
    await db.flush();
    await db.flush();
    expect(db.stats().head.series).toBe(0);
    db.insert({ metric: 'other', timestamp: 5000, value: 7 });
    for (const time of [6000, 7000]) {
      expect((await write(url, version, [{ labels: UP, samples: [[time, 2]] }])).status).toBe(204);
    }
    expect(contents(db)).toEqual({
      '{__name__="other"}': [7],
      '{__name__="up", job="api"}': [1, 2, 2],
    });
    expect(await metricOf(url, 'cached_series')).toBe(1);
  });

  test('large requests at once, in changing order, each reach their series', async () => {
    const { db, url } = await startWritable();
    const random = seededRandom(1);
    const ids = Array.from({ length: 3000 }, (_, id) => id);
    const send = (time: number): Promise<Response> =>
      write(
        url,
        version,
        random.shuffle(ids).map((id) => ({
          labels: ['id', String(id), 'padding', 'x'.repeat(id % 1000 === 0 ? 20_000 : id % 7)],
          samples: [[time, id]],
        })),
      );
    await Promise.all([1000, 2000, 3000, 4000].map(send));
    const stored = [...db.select()];
    expect(stored).toHaveLength(ids.length);
    const isRight = stored.map(
      (each) => `${each.samples().values}` === `${Array(4).fill(each.labels.id)}`,
    );
    expect(isRight).not.toContain(false);
  });

  test('a message that is cut short stores nothing', async () => {
    const { db, url } = await startWritable();
    const response = await postMessage(url, version, encodeWrite(version, EVERYTHING).slice(0, -1));
    expect([response.status, contents(db)]).toEqual([400, {}]);
  });

  test("a mutated message is stored or refused, and is never the server's fault", async () => {
    const { url } = await startWritable();
    const random = seededRandom(2);
    const statuses = new Set<number>();
    for (let run = 0; run < 300; run++) {
      const response = await postMessage(
        url,
        version,
        mutate(encodeWrite(version, EVERYTHING), random),
      );
      await response.text();
      statuses.add(response.status);
    }
    expect(statuses).toEqual(new Set([204, 400]));
  });
});

describe('remote write 2.0', () => {
  test('keeps start times, and follows a change of metadata', async () => {
    const { db, url } = await startWritable();
    for (const [time, help] of [
      [1000, 'Old.'],
      [2000, 'Old.'],
      [3000, 'New.'],
    ] as const) {
      await write(url, '2.0', [
        { labels: UP, samples: [[time, 1, 500]], metadata: { ...METADATA, help } },
      ]);
      expect(db.metadata()).toMatchObject([{ help }]);
    }
    expect([...([...db.select()][0].samples().startTimes ?? [])]).toEqual([500, 500, 500]);
  });

  test('a ref to no symbol costs only its series', async () => {
    const { db, url } = await startWritable();
    const writer = new MessageWriter();
    for (const text of ['', 'a', 'b']) writer.writeStringField(4, text);
    for (const refs of [
      [1, 3],
      [1, 2, 1],
      [1, 2],
    ]) {
      const start = writer.enter(5);
      writer.writePackedVarint(1, refs);
      writer.leave(writer.enter(2));
      writer.leave(start);
    }
    const response = await postMessage(url, '2.0', writer.take());
    expect(await response.text()).toMatch(/^2 refused.*\n.*no symbol 3.*\n.*no value/);
    expect(contents(db)).toEqual({ '{a="b"}': [0] });
  });
});

test.each([
  [{}, 204],
  [{ 'content-type': 'Application/X-Protobuf; proto="prometheus.WriteRequest"' }, 204],
  [{ 'content-type': 'application/x-protobuf;proto=io.prometheus.write.v3.Request' }, 415],
  [{ 'content-type': 'application/json' }, 415],
  [{ 'content-encoding': 'zstd' }, 415],
])('a write with the headers %j gets %i', async (headers, status) => {
  const { db, url } = await startWritable();
  const body = compressBody(encodeWrite('1.0', [{ labels: UP, samples: [[1000, 1]] }]));
  expect((await fetch(`${url}/api/v1/write`, { method: 'POST', headers, body })).status).toBe(
    status,
  );
  expect(db.stats().samples).toBe(status === 204 ? 1 : 0);
});

test('a server is read-only unless it is told otherwise', async () => {
  const db = await newDatabase();
  const response = await write((await startServer(db)).url, '1.0', EVERYTHING);
  expect([response.status, db.stats().samples]).toEqual([403, 0]);
  expect(await response.text()).toContain('--writable');
});

test.each<[Precision, number | bigint]>([
  ['s', 1.001],
  ['us', 1_001_000],
  ['ns', 1_001_000_000n],
])('milliseconds are converted for a database in %s', async (precision, time) => {
  const { db, url } = await startWritable({}, { precision });
  await write(url, '2.0', [{ labels: UP, samples: [[1001, 1]] }]);
  expect([...db.latest()]).toMatchObject([{ timestamp: time }]);
});
