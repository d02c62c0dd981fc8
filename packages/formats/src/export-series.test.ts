import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Writable } from 'node:stream';
import { DuckDBInstance } from '@duckdb/node-api';
import { formatFloat, staleHistogram, toHistogram } from '@sediment-tsdb/chunkenc';
import { temporaryFolder } from '@sediment-tsdb/harness';
import { compareLabelLists, formatLabels, toLabelList } from '@sediment-tsdb/labels';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { type ExportedSeries, exportSeries } from './export-series.js';
import { importSamples } from './import-samples.js';
import { exactly, exported, seriesOf, storedSeries, streamOf } from './testing/samples.js';

const EVERY_KIND = [
  seriesOf({ __name__: 'floats', job: 'a' }, (samples) => {
    samples.push(-1500, -0);
    samples.pushBits(1, 0x7ff80000, 1);
    samples.pushBits(2, 0xfff00000 | 0, 0xbeef);
    samples.pushStale(3);
    samples.push(4, -Infinity);
    samples.push(5, 1234567);
    samples.setStartTime(5, -7);
  }),
  seriesOf({ __name__: 'histograms' }, (samples) => {
    samples.pushHistogram(1, toHistogram({ count: 3, sum: -0, positiveCounts: [1, 2] }));
    samples.pushHistogram(2, staleHistogram('integer'));
    samples.pushHistogram(
      3,
      toHistogram({
        count: 1.5,
        sum: Infinity,
        customValues: [1],
        positiveCounts: [1, 0.5],
        counterResetHint: 'gauge',
      }),
    );
  }),
  seriesOf({ only: 'label' }, (samples) => samples.push(1, 0.1)),
];

function counting(count: number): ExportedSeries {
  return seriesOf({ __name__: 'count' }, (samples) => {
    for (let i = 0; i < count; i++) samples.push(i, i);
  });
}

async function importedBack(bytes: Uint8Array): Promise<ExportedSeries[]> {
  const directory = temporaryFolder();
  await importSamples(streamOf(bytes), directory);
  return storedSeries(directory);
}

test('JSON Lines carries everything back to the same bits', async () => {
  const { bytes, losses } = await exported(EVERY_KIND, 'jsonl');
  expect(losses).toEqual({});
  expect(exactly(await importedBack(bytes))).toEqual(exactly(EVERY_KIND));
});

test.each(['csv', 'jsonl', 'openmetrics', 'dump'] as const)(
  '%s imports back to the same labels and numbers',
  async (format) => {
    const awkward = fc.constantFrom(
      '=1+1',
      ';=x',
      ' ',
      '"',
      '\\',
      '\n',
      '\r',
      '\t',
      ',',
      '{',
      '}',
      '#',
      'e\u0301',
      '😀',
      '\0',
      '__proto__',
      'NaN',
    );
    const text = fc
      .array(fc.oneof(awkward, fc.string({ unit: 'binary', minLength: 1, maxLength: 3 })), {
        minLength: 1,
        maxLength: 3,
      })
      .map((parts) => parts.join(''));
    const labelSets = fc.sample(fc.tuple(fc.oneof(text, fc.constant('plain')), text, text), {
      seed: 2,
      numRuns: 300,
    });
    const values = fc.sample(fc.double({ noNaN: true }), { seed: 2, numRuns: 300 });
    const series = labelSets
      .map(([metric, name, value], i) =>
        seriesOf({ __name__: metric, [name]: value, unique: String(i) }, (samples) =>
          samples.push(1001 * i - 5000, values[i]),
        ),
      )
      .sort((a, b) => compareLabelLists(toLabelList(a.labels), toLabelList(b.labels)));
    expect(exactly(await importedBack((await exported(series, format)).bytes))).toEqual(
      exactly(series),
    );
  },
);

test('numbers built as bytes equal their text', async () => {
  const short = fc
    .tuple(fc.maxSafeInteger(), fc.integer({ min: 0, max: 15 }), fc.integer({ min: -6, max: 10 }))
    .map(([digits, cut, point]) => Number(`${Math.trunc(digits / 10 ** cut)}e${-point}`));
  const samples = fc.sample(
    fc.tuple(fc.integer({ min: -(2 ** 52), max: 2 ** 52 }), fc.oneof(short, fc.double())),
    { seed: 3, numRuns: 30_000 },
  );
  const series = seriesOf({ a: 'b' }, (buffer) => {
    for (const [timestamp, value] of samples) buffer.push(timestamp, value);
  });
  const lines = samples.map(
    ([timestamp, value]) => `${formatLabels(['a', 'b'])} ${formatFloat(value)} ${timestamp}`,
  );
  expect((await exported([series], 'dump')).text.trimEnd().split('\n')).toEqual(lines);
});

test("the text of promtool's other dumps", async () => {
  expect((await exported(EVERY_KIND, 'dump-openmetrics')).text).toBe(
    'floats{job="a"} -0 -1.500\nfloats{job="a"} NaN 0.001\nfloats{job="a"} NaN 0.002\nfloats{job="a"} NaN 0.003\n' +
      'floats{job="a"} -Inf 0.004\nfloats{job="a"} 1.234567e+06 0.005\n{only="label"} 0.1 0.001\n# EOF\n',
  );
  const series = seriesOf({ b: '<', __name__: 'a', 1: 'x' }, () => {});
  expect((await exported([series], 'seriesjson')).text).toBe(
    '{"1":"x","__name__":"a","b":"\\u003c"}\n',
  );
});

test.each([
  ['csv', { histograms: 2, 'stale-markers': 2, 'start-times': 1 }],
  ['openmetrics', { histograms: 2, 'stale-markers': 2, 'start-times': 1, unnamed: 1 }],
  ['dump', { 'histogram-layouts': 3, 'stale-markers-as-nan': 1, 'start-times': 1 }],
] as const)('%s counts what it cannot carry', async (format, losses) => {
  expect((await exported(EVERY_KIND, format)).losses).toEqual(losses);
});

test('no cell of a CSV starts a formula, at whichever delimiter it is split', async () => {
  const series = seriesOf({ __name__: '=cmd()', a: 'x;=1;@2\t+3\n-4' }, (samples) => {
    samples.push(0, Infinity);
    samples.push(1, -Infinity);
  });
  const { text } = await exported([series], 'csv');
  expect(text.split('\n')[2]).toBe(
    `1970-01-01T00:00:00.001Z,"{""=cmd()"",a=""x\\x3b=1\\x3b@2\\t+3\\n-4""}",'-Inf`,
  );
  expect(text.split(/[,;\t\n]"?/).filter((cell) => /^[-+=@]/.test(cell))).toEqual([]);
});

test('DuckDB reads the Parquet export', async () => {
  const file = join(temporaryFolder(), 'samples.parquet');
  writeFileSync(file, (await exported([counting(120_000), ...EVERY_KIND], 'parquet')).bytes);
  const instance = await DuckDBInstance.create(':memory:', {
    autoinstall_known_extensions: 'false',
  });
  const connection = await instance.connect();
  const { rows } = await connection
    .runAndReadAll(
      `select metric, count(*)::int, sum(value) filter (isfinite(value)), max(epoch_ms(timestamp))::int, count(*) filter (stale)::int,
         min(labels ->> 'job'), sum((histogram ->> 'count')::double), min(epoch_ms(start_time))::int
       from read_parquet($file) group by metric order by metric`,
      { file },
    )
    .then((reader) => ({ rows: reader.getRows() }));
  connection.closeSync();
  instance.closeSync();
  expect(rows).toEqual([
    ['', 1, 0.1, 1, 0, null, null, null],
    ['count', 120_000, 119_999 * 60_000, 119_999, 0, null, null, null],
    ['floats', 6, 1234567, 5, 1, 'a', null, -7],
    ['histograms', 3, null, 3, 1, null, 4.5, null],
  ]);
});

test('a stalled stream holds the export back, and a cancellation releases the query', async () => {
  let taken = 0;
  let released = false;
  function* endless(): Generator<ExportedSeries> {
    try {
      for (const series = counting(1000); ; taken++) yield series;
    } finally {
      released = true;
    }
  }
  const stalled = new Writable({ write() {} });
  const exporting = exportSeries(endless(), stalled, {
    format: 'dump',
    signal: AbortSignal.timeout(100),
  });
  await expect(exporting).rejects.toMatchObject({ code: 'ABORTED' });
  expect(taken).toBeLessThan(20);
  expect(released).toBe(true);
});

test('a failed write is an IO error with its cause', async () => {
  const cause = Object.assign(new Error('broken pipe'), { code: 'EPIPE' });
  const broken = new Writable({ write: (_chunk, _encoding, done) => done(cause) });
  await expect(exportSeries([counting(1)], broken, { format: 'csv' })).rejects.toMatchObject({
    code: 'IO',
    cause,
  });
});
