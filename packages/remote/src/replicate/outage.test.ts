import { readdirSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { open } from '@sediment-tsdb/db';
import { MemoryFileSystem } from '@sediment-tsdb/fs';
import { seededRandom, temporaryFolder, waitFor } from '@sediment-tsdb/harness';
import { expect, test } from 'vitest';
import { Receiver } from '../testing/receiver.js';
import { openReplicating } from '../testing/replicating.js';
import { HOUR, MINUTE, START, scrape, storedSamples } from '../testing/samples.js';

test('a receiver that keeps up is sent each sample once, across flushes', async () => {
  const receiver = await Receiver.start();
  const { db, stats, caughtUp } = await openReplicating(undefined, receiver.url);
  for (let hour = 0; hour < 5; hour++) {
    scrape(db, 60 * hour, 60 * hour + 60);
    await db.flush();
    expect(stats().state).toBe('following');
  }
  await caughtUp();
  expect(receiver.samples).toEqual(storedSamples(db));
  expect(receiver.refusals).toBe(0);
});

test.each([
  { series: 3, minutes: 1500, batchSize: 50 },
  { series: 3, minutes: 1500, batchSize: 1000 },
  { series: 600, minutes: 90, batchSize: 5000 },
])(
  'an outage beyond the log is made up from blocks: %j',
  async ({ series, minutes, batchSize }) => {
    const receiver = await Receiver.start();
    const directory = temporaryFolder();
    const target = { url: receiver.url, batchSize };
    const first = await openReplicating(directory, target);
    scrape(first.db, 0, 10, series);
    await first.caughtUp();
    receiver.isDown = true;
    scrape(first.db, 10, minutes / 2, series);
    await first.db.flush();
    scrape(first.db, minutes / 2, minutes - 5, series);
    await first.db.compact({ all: true });
    expect(first.stats().catchUpTime).toBe(START + 10 * MINUTE);
    await first.db.close();

    receiver.isDown = false;
    const { db, errors, caughtUp } = await openReplicating(directory, target);
    scrape(db, minutes - 5, minutes, series);
    await caughtUp();
    expect(receiver.samples).toEqual(storedSamples(db));
    expect(receiver.refusals).toBe(0);
    expect([...first.errors, ...errors]).toEqual([]);
  },
);

test('late samples outlast an outage, and the samples around them are not sent again', async () => {
  const receiver = await Receiver.start('lenient');
  const { db, caughtUp } = await openReplicating(undefined, receiver.url);
  scrape(db, 0, 600);
  await db.flush();
  await caughtUp();
  receiver.isDown = true;
  for (const timestamp of [START - 9000 * HOUR, START + MINUTE, START + 5 * HOUR]) {
    db.insert({ metric: 'm', labels: { id: '1' }, timestamp, value: -1 });
  }
  scrape(db, 600, 700);
  await db.compact({ all: true });
  receiver.isDown = false;
  await caughtUp();
  expect(receiver.samples).toEqual(storedSamples(db));
  expect(receiver.duplicates).toBe(0);
});

test('history is sent if asked for, in seconds too, and within maxQuerySamples', async () => {
  const [fresh, full] = [await Receiver.start(), await Receiver.start()];
  const directory = temporaryFolder();
  const plain = await open(directory);
  scrape(plain, 0, 100);
  const history = storedSamples(plain);
  await plain.close();
  const targets = [fresh.url, { url: full.url, sendHistory: true, batchSize: 7 }];
  const options = { precision: 's', maxQuerySamples: 20 } as const;
  const { errors, caughtUp } = await openReplicating(directory, targets, options);
  await caughtUp(1);
  expect(full.samples).toEqual(history);
  expect([full.refusals, fresh.requests, errors]).toEqual([0, [], []]);
});

test('samples that retention takes before they are sent are reported', async () => {
  const receiver = await Receiver.start();
  receiver.isDown = true;
  const { db, errors, caughtUp } = await openReplicating(undefined, receiver.url, {
    retention: '4h',
  });
  scrape(db, 0, 1000);
  await db.compact();
  expect(errors[0].message).toMatch(/retention is removing samples/);
  receiver.isDown = false;
  await caughtUp();
  expect(receiver.samples).toMatchObject(storedSamples(db));
});

test.each([0, 0.5])(
  'commits are not missed after the log was cut to %d of its size',
  async (part) => {
    const receiver = await Receiver.start();
    const directory = temporaryFolder();
    const first = await openReplicating(directory, receiver.url);
    scrape(first.db, 0, 20);
    await first.db.close();
    const segment = join(directory, 'wal', '00000000');
    truncateSync(segment, Math.floor(statSync(segment).size * part));

    const { db, errors, stats, caughtUp } = await openReplicating(directory, receiver.url);
    scrape(db, 20, 70);
    await caughtUp();
    expect(Object.values(receiver.samples).map((times) => Object.keys(times).length)).toEqual([
      70, 70, 70,
    ]);
    expect([stats().sent, errors]).toEqual([150, []]);
  },
);

test.each(['it was opened without replication', 'the position is damaged'])(
  'it goes by time, and says so, when %s',
  async (mishap) => {
    const receiver = await Receiver.start('lenient');
    const directory = temporaryFolder();
    const first = await openReplicating(directory, receiver.url);
    scrape(first.db, 0, 20);
    await first.db.close();
    const plain = await open(directory);
    scrape(plain, 20, 40);
    if (mishap.includes('damaged')) {
      const folder = join(directory, 'remote-write');
      writeFileSync(join(folder, readdirSync(folder)[0]), '{"version":1,"position":{}}');
    } else {
      plain.insert({ metric: 'm', labels: { id: '0' }, timestamp: START - HOUR, value: 1 });
      await plain.flush();
    }
    await plain.close();

    const { db, errors, caughtUp } = await openReplicating(directory, receiver.url);
    await caughtUp();
    expect(receiver.samples).toEqual(storedSamples(db));
    expect(errors.map(({ message }) => message)).toEqual([expect.stringMatching(/lost its place/)]);
  },
);

test.each([1, 2, 3, 4, 5, 6])(
  'outages, flushes and crashes lose nothing: seed %i',
  async (seed) => {
    const random = seededRandom(seed);
    const [strict, lenient] = [await Receiver.start(), await Receiver.start('lenient')];
    const targets = [
      { url: strict.url, batchSize: 40, match: 'm' },
      { url: lenient.url, batchSize: 25 },
    ];
    let fs = new MemoryFileSystem();
    const start = () =>
      openReplicating('/data', targets, { sync: 'commit' }, { fs, segmentBytes: 2000 });
    let writer = await start();
    for (let minute = 0; minute < 600; minute += 20) {
      scrape(writer.db, minute, minute + 19);
      const timestamp = START + (minute + 19) * MINUTE;
      const late = { metric: 'late', labels: { n: `${minute % 7}` }, value: 1 };
      writer.db.insert([
        { metric: 'm', labels: { id: `new${minute}` }, timestamp, value: 1 },
        { metric: 'm', labels: { id: '0' }, timestamp, value: 1 },
        { ...late, timestamp: timestamp - random.integer(0, 5 * HOUR) },
      ]);
      const receiver = random.pick([strict, lenient]);
      if (random.chance(0.3)) receiver.isDown = !receiver.isDown;
      if (random.chance(0.1)) receiver.losesAnswer = true;
      const work = random.pick(['flush', 'compact', 'close', 'none'] as const);
      let isDone = false;
      const done = Promise.resolve(work === 'none' || writer.db[work]()).then(() => {
        isDone = true;
      });
      if (work !== 'close' && random.chance(0.4)) {
        for (let turns = random.integer(0, 30); turns > 0 && !isDone; turns--) {
          await new Promise((resume) => setImmediate(resume));
        }
        // The old process lives on, on the old disk, and must not be heard any more.
        fs = random.chance(0.5) ? fs.crash(random) : fs.clone();
        for (const each of [strict, lenient])
          each.intercept = (_, response) => !!response.destroy();
        await done;
        await writer.db.close();
        for (const each of [strict, lenient]) each.intercept = undefined;
        writer = await start();
      } else {
        await done;
        if (work === 'close') writer = await start();
      }
      expect(writer.errors.filter(({ code }) => code !== 'IO')).toEqual([]);
    }
    strict.isDown = lenient.isDown = false;
    await waitFor('no lag', () => writer.stats(0).lagMs + writer.stats(1).lagMs === 0);
    expect(strict.samples).toEqual(storedSamples(writer.db, 'm'));
    expect(lenient.samples).toEqual(storedSamples(writer.db));
  },
);
