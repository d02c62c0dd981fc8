import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { isStaleMarker, open } from '@sediment-tsdb/db';
import { hasPeer, temporaryFolder, waitFor, writableCopy } from '@sediment-tsdb/harness';
import { describe, expect, onTestFinished, test } from 'vitest';
import { readFrames, readSamples } from './testing/read-client.js';
import { FLEET_START, writeFleet } from './testing/sample-fleet.js';
import { newDatabase, startPeer, startServer } from './testing/servers.js';

const HOUR = 3_600_000;
const TOKEN = 'between-the-two';

/** Its nth scrape has n orders, and the series `brief` for as long as `hasBrief` says so. */
async function startExporter(hasBrief: () => boolean): Promise<string> {
  let scrapes = 0;
  const server = createServer((_, response) => {
    scrapes++;
    const lines = [
      '# TYPE orders counter',
      '# HELP orders Orders taken.',
      `orders_total{shop="Zürich"} ${scrapes} # {trace="t${scrapes}"} 1`,
      `orders_total{shop="a\\"b"} ${scrapes / 4}`,
      ...(hasBrief() ? ['brief NaN'] : []),
      '# EOF\n',
    ];
    response.setHeader('content-type', 'application/openmetrics-text; version=1.0.0');
    response.end(lines.join('\n'));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  return `127.0.0.1:${(server.address() as AddressInfo).port}`;
}

describe.skipIf(!hasPeer('prometheus'))('with real Prometheus', () => {
  test('one writes into the server, and another answers PromQL from it', async () => {
    const db = await newDatabase();
    const { url } = await startServer(db, { writable: true, token: TOKEN });
    const scraping = {
      scrape_interval: '200ms',
      static_configs: [
        { targets: [await startExporter(() => [...db.series('brief')].length === 0)] },
      ],
    };
    const sending = {
      url: `${url}/api/v1/write`,
      authorization: { credentials: TOKEN },
      send_exemplars: true,
      queue_config: { batch_send_deadline: '50ms', max_shards: 1 },
      metadata_config: { send_interval: '200ms' },
    };
    const reading = {
      url: `${url}/api/v1/read`,
      basic_auth: { username: 'any', password: TOKEN },
      read_recent: true,
    };
    const [writer, reader] = await Promise.all([
      startPeer({
        config: { scrape_configs: [{ job_name: 'shop', ...scraping }], remote_write: [sending] },
        flags: ['--enable-feature=exemplar-storage'],
      }),
      startPeer({ config: { remote_read: [reading] } }),
    ]);
    const orders = 'orders_total{shop="Zürich"}';
    // A busy machine fails some scrapes, so the times to ask about come from what has arrived.
    const scrapesOf = (selector: string): { time: number; value: number }[] =>
      [...db.select(selector)].flatMap((series) => {
        const { timestamps, values } = series.samples();
        const all = [...timestamps].map((time, i) => ({ time, value: values[i] }));
        return all.filter((_, i) => !isStaleMarker(values, i));
      });
    await waitFor(
      'the samples',
      () => scrapesOf(orders).length > scrapesOf('brief').length + 4 && db.metadata().length > 0,
    );

    // All of a scrape is there once some of the next is.
    const [{ time, value }] = scrapesOf(orders).slice(-2);
    expect(await reader.query('sum(orders_total)', time)).toMatchObject([
      { value: [time / 1000, String(1.25 * value)] },
    ]);
    expect(await reader.query('brief', scrapesOf('brief')[0].time)).toHaveLength(1);
    // Only a stale marker that has kept its bits both ways ends a series this soon.
    expect(await reader.query('brief', time)).toEqual([]);
    for (const query of [
      '{job="shop"}[1h]',
      'rate(orders_total[1h])',
      'count_over_time(brief[1h])',
    ]) {
      const expected = await writer.query(query, time);
      expect(expected).not.toEqual([]);
      expect(await reader.query(query, time), query).toEqual(expected);
    }
    expect(db.exemplars(orders)[0].exemplars.map(({ labels }) => labels.trace)).toContain(
      `t${value}`,
    );
    expect(db.metadata()).toEqual([
      { metric: 'orders', type: 'counter', help: 'Orders taken.', unit: '' },
    ]);
    expect(
      [...writer.warnings(), ...reader.warnings()].filter((line) => /remote/.test(line)),
    ).toEqual([]);
  });

  test('on the same directory, both give the same answers', async () => {
    const directory = temporaryFolder();
    const db = await open(directory, { autoCompact: false });
    await writeFleet(db, 6);
    await db.flush();
    await db.close();
    const peer = await startPeer({ directory: writableCopy(directory) });
    const { url } = await startServer(directory);

    const queries = [
      { selector: '{host="web-2", route=~"/.+"}' },
      {
        selector: 'queue_depth{queue!="mail"}',
        start: FLEET_START + HOUR + 1,
        end: FLEET_START + 5 * HOUR,
      },
    ];
    for (const read of [readSamples, readFrames]) {
      const expected = await read(peer.url, ...queries);
      expect(expected).toHaveLength(4 * 3 + 4);
      expect(await read(url, ...queries)).toEqual(expected);
    }
    const paths = [
      'labels',
      'labels?match[]=queue_depth&match[]=load_average',
      'label/route/values?match[]={code="404"}&start=2024-03-04T01:00:00Z',
      'label/host/values?end=1000',
      'series?match[]={device=~"a|b"}&match[]=load_average{host!="web-1"}',
    ];
    for (const path of paths) {
      const answerOf = async (base: string): Promise<unknown> =>
        (await fetch(`${base}/api/v1/${path}`)).json();
      expect(await answerOf(url), path).toEqual(await answerOf(peer.url));
    }
  });
});
