import { rmSync, statSync, truncateSync } from 'node:fs';
import { basename, join } from 'node:path';
import {
  copyCorpusDirectory,
  corpusPath,
  hasCorpus,
  hasPeer,
  promtoolDump,
} from '@sediment-tsdb/harness';
import { describe, expect, test } from 'vitest';
import { listChunks } from '../chunk-files.js';
import { damageList, directoryOf, flipByte } from '../testing/directories.js';
import { describeLog, listRecords } from './describe-log.js';

const labels = { __name__: 'up' };

test('each kind of entry is decoded, with the labels of its series', async () => {
  const { directory } = await directoryOf(async (db) => {
    const app = db.appender();
    app.append(labels, 5, 1.5);
    app.appendExemplar(labels, { timestamp: 6, value: 2, labels: { trace: 'x' } });
    app.setMetadata(labels, { type: 'gauge', unit: '', help: 'Alive.' });
    app.commit();
    await db.delete('up', { minTime: 5, maxTime: 5 });
  });
  const entries = [...listRecords(join(directory, 'wal'), { decode: true })]
    .flatMap((record) => record.entries ?? [])
    .sort((a, b) => a.kind.localeCompare(b.kind));
  expect(entries).toMatchObject([
    { kind: 'exemplar', labels, value: 2, exemplarLabels: { trace: 'x' } },
    { kind: 'metadata', labels, type: 'gauge', help: 'Alive.' },
    { kind: 'sample', labels, timestamp: 5, value: 1.5 },
    { kind: 'series', labels },
    { kind: 'tombstone', labels, minTime: 5, maxTime: 5 },
  ]);
});

test('the late log takes its labels from the main one', async () => {
  await directoryOf((db, directory) => {
    for (const timestamp of [9, 5]) db.insert([{ metric: 'up', timestamp, value: 1 }]);
    expect([...listRecords(join(directory, 'wbl'), { decode: true })]).toMatchObject([
      { entries: [{ labels, timestamp: 5 }] },
    ]);
  });
});

describe.skipIf(!hasCorpus())('logs that others wrote', () => {
  test.skipIf(!hasPeer('promtool'))('hold the samples that promtool dumps', async () => {
    const directory = corpusPath('dirs', 'tempo-agent-wal');
    const { types } = await describeLog(join(directory, 'wal'));
    const dumped = promtoolDump(directory).split('\n').length - 1;
    expect(types).toMatchObject([
      { type: 'series' },
      { type: 'floats', entries: dumped },
      { type: 'exemplars' },
    ]);
  });

  test('name the series of chunks_head', () => {
    const chunks = [
      ...listChunks(corpusPath('dirs', 'promscale-2.34', 'chunks_head'), { samples: true }),
    ];
    expect(chunks).toHaveLength(421);
    for (const { labels: found, minTime, maxTime, samples = [] } of chunks) {
      expect(found?.job).toBe('prometheus');
      expect([samples[0].timestamp, samples.at(-1)?.timestamp]).toEqual([minTime, maxTime]);
    }
  });

  test('are read past a bad record and a missing segment, up to a torn tail', async () => {
    const log = join(copyCorpusDirectory('promscale-2.34'), 'wal');
    const records = [...listRecords(log)];
    const [bad, last] = [records[20], records[records.length - 1]];
    flipByte(bad.file, bad.offset + 10);
    rmSync(join(log, '00000046'));
    truncateSync(last.file, last.offset + 10);

    const damage = damageList();
    const { files, tornTail } = await describeLog(log, damage);
    expect(damage.found).toMatchObject([
      { file: log, reason: 'segment 46 is missing' },
      { file: bad.file, offset: bad.offset },
    ]);
    expect(tornTail).toMatchObject({ file: last.file, offset: last.offset, length: 10 });
    const countIn = (path: string): number => records.filter(({ file }) => file === path).length;
    expect(
      files.map(({ file, role, records: count }) => [basename(file), role, countIn(file) - count]),
    ).toEqual([
      ['00000000', 'checkpoint', 0],
      ['00000045', 'segment', 1],
      ['00000047', 'segment', 1],
    ]);
    expect(statSync(last.file).size).toBe(last.offset + 10);
  });
});
