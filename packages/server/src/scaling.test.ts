/** The arrangements of docs/scaling.md, with the configuration files that it shows. */
import { readFileSync } from 'node:fs';
import { type Database, openWith } from '@sediment-tsdb/db';
import { freePort, hasPeer, startVictoriaMetrics, waitFor } from '@sediment-tsdb/harness';
import { type RemoteWriteOptions, type RemoteWriteStats, replication } from '@sediment-tsdb/remote';
import { expect, onTestFinished, test } from 'vitest';
import { newDatabase, startPeer, startServer } from './testing/servers.js';

const PAGE = readFileSync(new URL('../../../docs/scaling.md', import.meta.url), 'utf8');
const HOUR = 3_600_000;
const NOW = Date.now();

function documented(file: string): string {
  return PAGE.split(`# ${file}\n`)[1].split('```')[0];
}

async function openWriter(remoteWrite: RemoteWriteOptions): Promise<Database> {
  const db = await openWith(undefined, {}, { extensions: [replication(remoteWrite)] });
  onTestFinished(() => db.close());
  return db as Database;
}

/** Waits until the receivers have everything, and gives how many samples each took. */
async function delivered(db: Database): Promise<number[]> {
  const stats = (): RemoteWriteStats[] => Reflect.get(db.stats(), 'remoteWrite');
  await waitFor('no lag', () => stats().every(({ lagMs }) => lagMs === 0));
  return stats().map(({ sent }) => sent);
}

test.skipIf(!hasPeer('prometheus'))(
  'Prometheus answers over shards, and over those left',
  async () => {
    const north = await startServer(await newDatabase(), { writable: true });
    const south = await startServer(await newDatabase(), { writable: true });
    const db = await openWriter([
      { url: `${north.url}/api/v1/write`, match: '{site=~"oslo|riga"}' },
      { url: `${south.url}/api/v1/write`, match: '{site!~"oslo|riga"}' },
    ]);
    for (const [site, value] of Object.entries({ oslo: 1, riga: 20, rome: 300 })) {
      db.insert({ metric: 'orders', labels: { site }, timestamp: NOW, value });
    }
    expect(await delivered(db)).toEqual([2, 1]);

    const config = documented('reader.yml')
      .replace('http://127.0.0.1:9201/', `${north.url}/`)
      .replace('http://127.0.0.1:9202/', `${south.url}/`);
    const reader = await startPeer({ config });
    expect(await reader.query('sum(orders)', NOW)).toMatchObject([{ value: { 1: '321' } }]);
    await south.close();
    const answer = await fetch(`${reader.url}/api/v1/query?query=sum(orders)&time=${NOW / 1000}`);
    expect(await answer.json()).toMatchObject({
      data: { result: [{ value: { 1: '21' } }] },
      warnings: [expect.stringContaining('remote_read')],
    });
  },
);

test('two databases mirror each other, and send nothing back', async () => {
  const port = await freePort();
  const target = (url: string, region: string): RemoteWriteOptions => ({
    url: `${url}/api/v1/write`,
    externalLabels: { region },
    match: '{region=""}',
  });
  const eu = await openWriter(target(`http://127.0.0.1:${port}`, 'eu'));
  const us = await openWriter(target((await startServer(eu, { writable: true })).url, 'us'));
  await startServer(us, { writable: true, port });
  eu.insert({ metric: 'orders', value: 1 });
  us.insert({ metric: 'orders', value: 2 });
  for (const db of [eu, us, eu]) expect(await delivered(db)).toEqual([1]);

  const contents = (db: Database): unknown[] =>
    [...db.latest('orders')].map(({ labels, value }) => `${labels.region ?? 'here'} ${value}`);
  expect(contents(eu)).toEqual(['here 1', 'us 2']);
  expect(contents(us)).toEqual(['here 2', 'eu 1']);
});

test.skipIf(!hasPeer('prometheus') || !hasPeer('victoria-metrics'))(
  'both engines take the samples of a region that is hours late',
  async () => {
    const prometheus = await startPeer({
      config: documented('receiver.yml'),
      flags: ['--web.enable-remote-write-receiver', '--enable-feature=native-histograms'],
    });
    const victoria = await startVictoriaMetrics({
      flags: ['-retentionPeriod=2y', '-dedup.minScrapeInterval=1ms'],
    });
    onTestFinished(() => victoria.stop('SIGKILL'));
    const engines = [prometheus, victoria];
    for (const [region, timestamp] of Object.entries({ eu: NOW - HOUR, us: NOW - 9 * HOUR })) {
      const db = await openWriter(
        engines.map(({ url }) => ({ url: `${url}/api/v1/write`, externalLabels: { region } })),
      );
      db.insert({ metric: 'orders', timestamp, value: 4 });
      expect(await delivered(db)).toEqual([1, 1]);
    }
    for (const engine of engines) {
      const sums = async (): Promise<unknown> => {
        if (engine === victoria) await (await fetch(`${engine.url}/internal/force_flush`)).text();
        return engine.query('sum(sum_over_time(orders{region=~"eu|us"}[1d]))', NOW - HOUR / 2);
      };
      await expect
        .poll(sums, { timeout: 60_000, interval: 250 })
        .toMatchObject([{ value: { 1: '8' } }]);
    }
  },
);
