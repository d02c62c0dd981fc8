import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { finishTask } from '@sediment-tsdb/bytes';
import { diskFileSystem as fs, readFile } from '@sediment-tsdb/fs';
import {
  copyCorpusDirectory,
  corpusPath,
  dumpDigest,
  expectedDumps,
  hasCorpus,
  hasPeer,
  promtoolDump,
  startPrometheus,
  temporaryFolder,
} from '@sediment-tsdb/harness';
import { describe, expect, onTestFinished, test } from 'vitest';
import {
  decodeExemplars,
  decodeSeries,
  encodeExemplars,
  encodeMetadata,
  encodeSeries,
  encodeTombstones,
  type LoggedSeries,
  LogReader,
  LogWriter,
  listLog,
  RecordType,
  removeOldCheckpoints,
  removeSegments,
  retainedRecords,
  segmentPath,
  writeCheckpoint,
} from './index.js';
import { FIRST_SEGMENT, logOf, range } from './testing/logs.js';
import { decodeRows, encodeRows, HISTOGRAM, row } from './testing/samples.js';

function seriesOf(bytes: Uint8Array): LoggedSeries[] {
  const series: LoggedSeries[] = [];
  decodeSeries(bytes, (ref, labels) => series.push({ ref, labels }));
  return series;
}

function encodeAgain(bytes: Uint8Array): Uint8Array {
  if (bytes[0] === RecordType.series) return encodeSeries(seriesOf(bytes));
  if (bytes[0] === RecordType.exemplars) return encodeExemplars(decodeExemplars(bytes));
  return encodeRows(decodeRows([bytes]))[0];
}

async function truncate(wal: string, through: number, refs: number[], minTime: number) {
  const rule = { refs: Float64Array.from(refs).sort(), minTime, exemplarMinTime: minTime };
  const records = retainedRecords(new LogReader(fs, wal, { through }), rule);
  finishTask(writeCheckpoint(fs, wal, through, records, 'snappy'));
  await removeSegments(fs, wal, through);
  await removeOldCheckpoints(fs, wal);
}

describe.skipIf(!hasCorpus())('logs that others wrote', () => {
  test.each(['promscale-2.34', 'tothenew-2.51', 'tempo-agent-wal'])(
    'every record of %s decodes, and encodes to the same bytes',
    (name) => {
      const reader = new LogReader(fs, corpusPath('dirs', name, 'wal'));
      const differences = Array.from(reader, ({ bytes }) =>
        Buffer.compare(encodeAgain(bytes), bytes),
      );
      expect(new Set(differences)).toEqual(new Set([0]));
      expect(reader.tornTail).toBeUndefined();
      expect(reader.bytesRead).toBe(reader.totalBytes);
    },
  );

  test('writing the records of an uncompressed segment gives that segment', () => {
    const wal = corpusPath('dirs', 'tempo-agent-wal', 'wal');
    const ours = logOf([Array.from(new LogReader(fs, wal), ({ bytes }) => bytes.slice())]);
    expect(Buffer.compare(readFile(ours, FIRST_SEGMENT), readFile(fs, segmentPath(wal, 0)))).toBe(
      0,
    );
  });

  test.skipIf(!hasPeer('promtool'))('promtool reads the same from our checkpoint', async () => {
    const directory = copyCorpusDirectory('tempo-agent-wal');
    const wal = join(directory, 'wal');
    const refs = Array.from(new LogReader(fs, wal), ({ type, bytes }) =>
      type === RecordType.series ? seriesOf(bytes).map(({ ref }) => ref) : [],
    );
    new LogWriter(fs, wal, { compression: 'none' }).close();
    await truncate(wal, 0, refs.flat(), -Infinity);
    expect(listLog(fs, wal)).toMatchObject({ checkpoint: 0, segments: [1] });
    expect(expectedDumps()).toContainEqual({
      directory: 'tempo-agent-wal',
      ...dumpDigest(promtoolDump(directory)),
    });
  });
});

test.skipIf(!hasPeer('prometheus'))(
  'Prometheus starts on a log that was checkpointed, torn and mended, with no warning',
  async () => {
    const directory = temporaryFolder();
    const wal = join(directory, 'wal');
    const start = Math.floor(Date.now() / 1000) * 1000 - 60_000;
    const refs = range(5000).map((i) => i + 3);
    const floats = (time: number) => encodeRows(refs.map((ref) => row(ref, time)));

    const first = new LogWriter(fs, wal, { compression: 'snappy', segmentBytes: 50_000 });
    first.append([
      encodeSeries([
        { ref: 1, labels: ['__name__', 'whole'] },
        { ref: 2, labels: ['__name__', 'fractional'] },
        ...refs.map((ref) => ({ ref, labels: ['__name__', 'up', 'pod', `pöd-${ref}`] })),
      ]),
      encodeMetadata([{ ref: 3, type: 'gauge', unit: '', help: 'Whether it is up.' }]),
      ...encodeRows([
        row(1, start + 5000, HISTOGRAM),
        row(2, start + 5000, { ...HISTOGRAM, kind: 'float', count: 12.5, zeroCount: 2.5 }),
      ]),
    ]);
    for (const second of range(10)) first.append(floats(start + 1000 * second));
    first.append([
      encodeTombstones([{ ref: 3, minTime: -Infinity, maxTime: start + 6000 }]),
      encodeExemplars([{ ref: 4, timestamp: start + 9000, value: 7, labels: ['trace', 'a'] }]),
    ]);
    await truncate(wal, first.rotate(), [1, 2, ...refs.slice(0, -1)], start + 5000);
    refs.pop();
    first.append(floats(start + 10_000));
    first.close();

    appendFileSync(segmentPath(wal, first.position.segment), Uint8Array.of(1, 0, 99, 5));
    const reader = new LogReader(fs, wal);
    expect([...reader].length).toBeGreaterThan(0);
    reader.mendTail();
    const second = new LogWriter(fs, wal, { compression: 'none' });
    second.append(floats(start + 11_000));
    second.close();

    const flags = ['--enable-feature=native-histograms,exemplar-storage'];
    const server = await startPrometheus({ directory, flags });
    onTestFinished(() => server.stop());
    const numberOf = async (query: string) => Number((await server.query(query))[0].value?.[1]);
    expect(await numberOf('sum(sum_over_time(up[5m]))')).toBe(4999 * 7 - 2);
    expect(await numberOf('histogram_count(fractional)')).toBe(12.5);
    const [{ histogram }] = await server.query('whole');
    const buckets = histogram?.[1].buckets as string[][];
    expect(buckets.map((bucket) => bucket[3])).toEqual(['4', '2', '5', '1']);
    const exemplars = await fetch(`${server.url}/api/v1/query_exemplars?query=up`);
    expect(await exemplars.json()).toMatchObject({
      data: [
        { seriesLabels: { pod: 'pöd-4' }, exemplars: [{ labels: { trace: 'a' }, value: '7' }] },
      ],
    });
    expect(server.warnings()).toEqual([]);
  },
);
