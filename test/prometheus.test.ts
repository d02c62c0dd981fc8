import { readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { open } from '@sediment-tsdb/db';
import {
  dumpDigest,
  hasPeer,
  promtoolDump,
  seededRandom,
  startPrometheus,
  temporaryFolder,
  waitFor,
  writableCopy,
} from '@sediment-tsdb/harness';
import { describe, expect, onTestFinished, test } from 'vitest';

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;

async function serve(options) {
  const server = await startPrometheus(options);
  onTestFinished(() => server.stop());
  return server;
}

async function countIn(server, selector, time) {
  const series = await server.query(`${selector}[60d]`, time);
  return series.reduce((sum, { values }) => sum + values.length, 0);
}

describe.skipIf(!hasPeer('prometheus') || !hasPeer('promtool'))('with a real Prometheus', () => {
  test('two days of churning series reach level 3, and it reads exactly those samples', async () => {
    const directory = temporaryFolder();
    const random = seededRandom(2);
    const end = Math.floor(Date.now() / (2 * HOUR)) * 2 * HOUR - 30 * MINUTE;
    const db = await open(directory);
    const app = db.appender();
    const lines = [];
    const refs = [];
    for (let time = end - 48 * HOUR; time < end; time += 20_000) {
      for (let i = 0; i < 20; i++) {
        // Every pod is replaced after three hours, each at its own moment.
        const pod = `p${i}-${Math.floor((time + i * 9 * MINUTE) / (3 * HOUR))}`;
        const [at, value] = [time + random.integer(0, 50), random.integer(0, 99_999)];
        refs[pod] = app.append({ __name__: 'work', pod }, at, value, refs[pod]);
        lines.push(`{__name__="work", pod="${pod}"} ${value} ${at}\n`);
      }
      app.commit();
      if (time % HOUR === 0) await db.sync();
    }
    await db.compact();
    expect(db.stats().blocks[0].level).toBeGreaterThanOrEqual(3);
    await db.close();

    expect(readdirSync(join(directory, 'chunks_head'))).not.toEqual([]);
    expect(readdirSync(join(directory, 'wal')).join()).toContain('checkpoint');
    expect(dumpDigest(promtoolDump(directory))).toEqual(dumpDigest(lines.join('')));
    const server = await serve({ directory });
    expect(await countIn(server, 'work', end)).toBe(lines.length);
    expect(server.warnings()).toEqual([]);
  });

  test('a read-only open beside a running server sees its samples, and a writer is kept out', async () => {
    const server = await serve({
      config: (address) => ({
        scrape_configs: [
          { job_name: 'self', scrape_interval: '200ms', static_configs: [{ targets: [address] }] },
        ],
      }),
    });
    const [scraped] = await waitFor('three scrapes', async () => {
      const series = await server.query(
        'prometheus_tsdb_head_samples_appended_total{type="float"}[1m]',
      );
      return series[0]?.values.length >= 3 && series;
    });
    const db = await open(server.directory, { readOnly: true });
    const [series] = db.select('prometheus_tsdb_head_samples_appended_total{type="float"}');
    const { timestamps, values } = series.samples();
    await db.close();
    expect(series.labels).toEqual(scraped.metric);
    expect(scraped.values).toEqual(
      scraped.values.map((_, i) => [timestamps[i] / 1000, String(values[i])]),
    );
    await expect(open(server.directory)).rejects.toMatchObject({ code: 'LOCKED' });
  });

  test('late samples survive it opening the directory, after a close and after a kill', async () => {
    const directory = temporaryFolder();
    const now = Date.now();
    const db = await open(directory, { autoCompact: false });
    // Enough to spill, so that chunks_head has late chunks too.
    const late = 530_000;
    db.insert({ metric: 'm', timestamp: now, value: 0 });
    for (let first = 1; first <= late; first += 1000) {
      db.insert(
        Array.from({ length: 1000 }, (_, i) => ({
          metric: 'm',
          timestamp: now - (first + i) * 100,
          value: i,
        })),
      );
    }
    db.insert({ metric: 'fresh', timestamp: now, value: 0 });
    const killed = writableCopy(directory);
    rmSync(join(killed, 'lock'));
    await db.close();

    for (const each of [directory, killed]) {
      const server = await serve({ directory: each });
      const [{ value }] = await server.query('count_over_time(m[1d])', now);
      expect([Number(value[1]), server.warnings()]).toEqual([late + 1, []]);
      await server.stop();
      const again = await open(each, { readOnly: true });
      expect([...again.select('m')][0].samples().values).toHaveLength(late + 1);
      await again.close();
    }
  });
});
