import { isStaleMarker } from '@sediment-tsdb/db';
import { waitFor } from '@sediment-tsdb/harness';
import { Counter, Gauge, Histogram, Registry, Summary } from 'prom-client';
import { expect, onTestFinished, test, vi } from 'vitest';
import { openForTest } from '../testing/databases.js';
import { exposeStats } from './expose-stats.js';
import { recordRegistry } from './record-registry.js';

function sampleLines(text: string): string[] {
  return text.split('\n').filter((line) => /^\w/.test(line));
}

test.each([Registry.PROMETHEUS_CONTENT_TYPE, Registry.OPENMETRICS_CONTENT_TYPE])(
  'it records what a scrape of %s would show',
  async (contentType) => {
    const registry = new Registry();
    registry.setContentType(contentType as never);
    registry.setDefaultLabels({ app: 'shop' });
    const common = { help: 'Some help.', registers: [registry] };
    new Counter({ ...common, name: 'hits_total', labelNames: ['code'] }).inc({ code: 200 }, 3);
    new Histogram({ ...common, name: 'wait', buckets: [0.5, 1] }).observe(0.7);
    new Summary({ ...common, name: 'size', percentiles: [0.5] }).observe(4);
    const db = await openForTest({ precision: 'ns' });
    const recorder = recordRegistry(db, registry, { labels: { host: 'a', app: 'overruled' } });
    await recorder.record();
    const scraped = sampleLines(await registry.metrics());
    await recorder.stop();

    expect([...db.series()]).toHaveLength(scraped.length);
    for (const line of scraped) {
      const [selector, value] = line.split(' ');
      expect([...db.latest(selector)]).toMatchObject([
        { labels: { host: 'a' }, value: Number(value) },
      ]);
    }
    expect(db.metadata('hits_total')).toMatchObject([{ type: 'counter', help: 'Some help.' }]);
  },
);

test('it records at each interval, and marks a series that has gone as stale', async () => {
  const registry = new Registry();
  const gauge = new Gauge({ name: 'g', help: 'g', labelNames: ['id'], registers: [registry] });
  gauge.set({ id: 'a' }, 1);
  const db = await openForTest();
  const recorder = recordRegistry(db, registry, { interval: 5 });
  await waitFor('three rounds', () => db.stats().samples >= 3 || undefined);
  gauge.remove({ id: 'a' });
  await recorder.stop();
  const { values } = [...db.select('g')][0].samples();
  expect(values.length).toBeGreaterThan(3);
  expect(isStaleMarker(values, values.length - 1)).toBe(true);
});

test('failures are told and recording goes on, until the database is closed', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  onTestFinished(() => void vi.useRealTimers());
  const registry = new Registry();
  const collect = vi.fn().mockRejectedValueOnce(new Error('no reading'));
  const gauge = new Gauge({
    name: 'g',
    help: 'g',
    labelNames: ['id'],
    registers: [registry],
    collect,
  });
  for (const id of ['kept', 'refused']) gauge.set({ id }, 1);
  const db = await openForTest({ maxHeadSeries: 1 });
  const onError = vi.fn();
  const recorder = recordRegistry(db, registry, { onError });
  await expect(recorder.record()).rejects.toMatchObject({ code: 'LIMIT_EXCEEDED' });
  expect([...db.series()]).toEqual([{ __name__: 'g', id: 'kept' }]);

  await db.close();
  vi.advanceTimersByTime(15_000);
  await waitFor('the timer to end', () => vi.getTimerCount() === 0 || undefined);
  expect(onError.mock.calls).toEqual([[new Error('no reading')]]);
});

test('a wrong call fails at once', async () => {
  const db = await openForTest();
  expect(() => recordRegistry(db, {} as Registry)).toThrow(/a prom-client Registry/);
  expect(() => recordRegistry(db, new Registry(), { interval: '0s' })).toThrow(/interval is "0s"/);
  expect(() => exposeStats(db, new Registry(), { prefix: 'a-b' })).toThrow(/prefix is "a-b"/);
});

test.each([Registry.PROMETHEUS_CONTENT_TYPE, Registry.OPENMETRICS_CONTENT_TYPE])(
  "the database's figures are exposed as %s, from one reading",
  async (contentType) => {
    const registry = new Registry();
    registry.setContentType(contentType as never);
    const db = await openForTest();
    const remove = exposeStats(db, registry);
    db.insert({ metric: 'm', value: 1 });
    await db.flush();
    const stats = vi.spyOn(db, 'stats');
    expect(sampleLines(await registry.metrics())).toEqual(
      expect.arrayContaining(['sediment_blocks 1', 'sediment_flushes_total 1']),
    );
    expect(stats).toHaveBeenCalledOnce();
    registry.resetMetrics();

    await db.close();
    expect(sampleLines(await registry.metrics())).toEqual([]);
    remove();
    expect(registry.getMetricsAsArray()).toEqual([]);
  },
);
