import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { open } from '@sediment-tsdb/db';
import { hasPeer, temporaryFolder, waitFor } from '@sediment-tsdb/harness';
import { expect, onTestFinished, test } from 'vitest';
import { prometheusSamples, startEngine, victoriaSamples, writeUrl } from '../testing/peers.js';
import { openReplicating } from '../testing/replicating.js';
import { MINUTE, START, scrape, storedSamples } from '../testing/samples.js';
import type { RemoteWriteStats } from './follower.js';

const WRITER = fileURLToPath(new URL('../testing/writer.mjs', import.meta.url));
const ENGINES = ['prometheus', 'victoria-metrics'] as const;
const withPeers = test.skipIf(![...ENGINES, 'promtool' as const].every((name) => hasPeer(name)));

function startWriter(directory: string, urls: string[]) {
  const child = spawn(process.execPath, [WRITER, directory, ...urls]);
  const ended = once(child, 'close');
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  let stderr = '';
  child.stderr.on('data', (text) => {
    stderr += text;
  });
  const kill = async (): Promise<void> => {
    child.kill('SIGKILL');
    await ended;
  };
  onTestFinished(kill);
  return {
    kill,
    begin: (minute: number) => child.stdin.write(`${minute}\n`),
    async writeUntil(minute: number): Promise<RemoteWriteStats[]> {
      this.begin(minute);
      const { value, done } = await lines.next();
      if (done) throw new Error(`the writer ended: ${stderr}`);
      return JSON.parse(value);
    },
  };
}

withPeers.each([0, 1])(
  'both engines get every sample though the writer is killed and number %i outstays the log',
  async (stopped) => {
    const servers = await Promise.all(ENGINES.map((engine) => startEngine(engine)));
    const urls = servers.map(writeUrl);
    const directory = temporaryFolder();
    let writer = startWriter(directory, urls);
    const hasAll = async (minute: number, ...which: number[]): Promise<boolean> => {
      const stats = await writer.writeUntil(minute);
      return which.every((index) => stats[index].lagMs === 0);
    };
    await waitFor('the first hour', () => hasAll(60, 0, 1));

    await servers[stopped].stop();
    await waitFor('the other to go on', () => hasAll(500, 1 - stopped));
    expect(existsSync(join(directory, 'wal', '00000000'))).toBe(false);
    expect((await writer.writeUntil(500))[stopped]).toMatchObject({
      state: 'retrying',
      catchUpTime: START + 60 * MINUTE,
    });
    writer.begin(700);
    await new Promise((resume) => setTimeout(resume, 60));
    await writer.kill();

    servers[stopped] = await startEngine(ENGINES[stopped], servers[stopped]);
    writer = startWriter(directory, urls);
    await waitFor(
      'catching up to begin',
      async () => (await writer.writeUntil(0))[stopped].sent > 0,
    );
    await writer.kill();

    writer = startWriter(directory, urls);
    await waitFor('both to have all', () => hasAll(900, 0, 1));
    expect(await writer.writeUntil(900)).toMatchObject([{ refused: 0 }, { refused: 0 }]);
    await writer.kill();

    const db = await open(directory, { readOnly: true });
    const expected = storedSamples(db);
    await db.close();
    expect(Object.values(expected).flatMap(Object.keys)).toHaveLength(900 * 40);
    await expect.poll(() => victoriaSamples(servers[1]), { timeout: 20_000 }).toEqual(expected);
    expect(await prometheusSamples(servers[0])).toEqual(expected);
  },
);

withPeers(
  'Prometheus gets histograms and stale markers, and all but what is too late',
  async () => {
    const server = await startEngine('prometheus');
    const { db, errors, stats, caughtUp } = await openReplicating(undefined, writeUrl(server));
    scrape(db, 0, 10);
    await caughtUp();
    scrape(db, 10, 20);
    const labels = { __name__: 'h' };
    const histogram = { count: 4, sum: 2.5, zeroCount: 1, positiveCounts: [2, 1] };
    const appender = db.appender();
    appender.append({ __name__: 'm', id: '0' }, START + 1, 7);
    appender.appendHistogram(labels, START + 1000, histogram);
    appender.append(labels, START + 2000, 0.5);
    appender.appendStale(labels, START + 3000);
    appender.commit();
    await caughtUp();

    expect(stats()).toMatchObject({ sent: 63, refused: 1 });
    expect(errors[0].message).toMatch(/answered 400: out of order sample/);
    const [{ value }] = await server.query('sum(count_over_time(m[1h]))', START + 30 * MINUTE);
    expect(value?.[1]).toBe('60');
    const [first] = await server.query('h', START + 1000);
    expect(first.histogram?.[1]).toMatchObject({ count: '4', sum: '2.5' });
    expect(await server.query('h', START + 2000)).toMatchObject([{ value: { 1: '0.5' } }]);
    expect(await server.query('h', START + 3000)).toEqual([]);
  },
);

withPeers.each(ENGINES)('a wrong path at %s holds the samples back', async (engine) => {
  const { url } = await startEngine(engine);
  const { db, errors, stats } = await openReplicating(undefined, `${url}/api/v1/wrong`);
  scrape(db, 0, 10);
  await waitFor('the report', () => errors.length > 0);
  expect(errors[0].message).toMatch(/Check the URL\.$/);
  expect(stats()).toMatchObject({ state: 'retrying', sent: 0, refused: 0 });
});
