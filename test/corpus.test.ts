import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { open } from '@sediment-tsdb/db';
import {
  copyCorpusDirectory,
  corpusPath,
  dumpDigest,
  expectedDumps,
  hasCorpus,
  hasPeer,
  promtoolDump,
} from '@sediment-tsdb/harness';
import { describe, expect, test } from 'vitest';
import { dumpText } from './support/dump-text.js';

const MINUTE = 60_000;

describe.skipIf(!hasCorpus() || !hasPeer('promtool'))('a copy of a real directory', () => {
  test.each(['promscale-2.34', 'tothenew-2.51', 'tempo-agent-wal', 'index-v1'])(
    '%s takes appends, compacts, and still holds every old sample',
    async (name) => {
      const { lines, sha256 } = expectedDumps().find(({ directory }) => directory === name);
      const directory = copyCorpusDirectory(name);
      const problems = [];
      const logger = {
        info() {},
        warn: (text) => problems.push(text),
        error: (text) => problems.push(text),
      };
      const db = await open(directory, { logger });
      const [{ labels }] = db.select();
      const start = Date.now() - 400 * MINUTE;
      for (let minute = 0; minute < 400; minute++) {
        const timestamp = start + minute * MINUTE;
        db.insert([
          { labels, timestamp, value: minute },
          { metric: 'added', timestamp, value: minute },
        ]);
      }
      await db.compact();
      const old = { maxTime: start - 1 };
      expect(dumpDigest(dumpText(db.select('{}', old)))).toEqual({ lines, sha256 });
      await db.compact({ all: true });
      const added = dumpText(db.select('{}', { minTime: start }));
      await db.close();

      expect(problems).toEqual([]);
      expect(dumpDigest(promtoolDump(directory, old))).toEqual({ lines, sha256 });
      expect(dumpDigest(promtoolDump(directory, { minTime: start }))).toEqual(dumpDigest(added));
      expect(dumpDigest(added).lines).toBe(800);
    },
  );
});

describe.skipIf(!hasCorpus())('blocks of Thanos and Mimir', () => {
  const metas = (directory) =>
    readdirSync(directory)
      .filter((name) => name.startsWith('01'))
      .map((name) => JSON.parse(readFileSync(join(directory, name, 'meta.json'), 'utf8')));
  const total = (results) =>
    [...results].flatMap((series) => [...series.samples().values]).reduce((a, b) => a + b, 0);

  test('downsampled chunks are read by aggregate, and raw results leave them out with a warning', async () => {
    const warnings = [];
    const logger = { ...console, warn: (text) => warnings.push(text) };
    const db = await open(corpusPath('dirs', 'thanos-downsampled'), { readOnly: true, logger });
    expect(warnings).toEqual([
      expect.stringContaining('downsampled'),
      expect.stringContaining('downsampled'),
    ]);
    expect(dumpDigest(dumpText(db.select())).lines).toBe(480);
    for (const resolution of ['5m', '1h']) {
      expect(total(db.select('{}', { resolution, aggregate: 'count' }))).toBe(480);
      expect(total(db.select('{}', { resolution, aggregate: 'sum' }))).toBeCloseTo(
        total(db.select()),
      );
    }
    await db.close();
  });

  test('resolutions are never merged, and a deletion reaches each of them', async () => {
    const directory = copyCorpusDirectory('thanos-downsampled');
    const db = await open(directory);
    const counted = () => total(db.select('{}', { resolution: '1h', aggregate: 'count' }));
    const [first] = db.select();
    await db.delete(
      `{${Object.entries(first.labels).map(([name, value]) => `${name}="${value}"`)}}`,
    );
    await db.compact({ all: true });
    expect(counted()).toBe(480 - first.samples().values.length);
    await db.close();
    const resolutions = metas(directory).map(({ thanos }) => thanos.downsample.resolution);
    expect(resolutions.sort((a, b) => a - b)).toEqual([0, 300_000, 3_600_000]);
  });

  test('extra keys of meta.json survive a rewrite', async () => {
    const directory = copyCorpusDirectory('mimir-ooo-block');
    const [{ ulid, stats, compaction, thanos, ...before }] = metas(directory);
    const db = await open(directory);
    await db.delete('{}', { maxTime: before.minTime + MINUTE });
    await db.purge();
    await db.close();
    const [after] = metas(directory);
    expect(after.ulid).not.toBe(ulid);
    expect(after).toMatchObject({
      ...before,
      thanos: { labels: thanos.labels, source: thanos.source },
    });
  });
});
