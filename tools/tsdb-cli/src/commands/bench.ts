import { mkdtempSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { runTask, type Task } from '@sediment-tsdb/bytes';
import { formatFloat } from '@sediment-tsdb/chunkenc';
import { type Appender, type Database, type Labels, open } from '@sediment-tsdb/db';
import { diskFileSystem } from '@sediment-tsdb/fs';
import type { Command } from 'commander';
import { generateSeries, readSeries } from '../bench-series.js';
import { LOGGING } from '../database.js';
import { addExamples, addJson, type JsonFlag, wholeNumber } from '../flags.js';
import { interruptSignal } from '../interrupt.js';
import { print, printJson } from '../output.js';
import { withProgress } from '../progress.js';
import { formatDuration } from '../units.js';

interface Flags extends JsonFlag {
  readonly out: string;
  readonly metrics: number;
  readonly scrapes: number;
}

// The workload is promtool's, so that the two results compare.
const SERIES_PER_COMMIT = 1000;
const SCRAPES_PER_ROUND = 100;
const SCRAPE_INTERVAL_MS = 30_000;
const FIRST_VALUE = 123_456_789;
const VALUE_STEP = 1000;

const EXAMPLE = 'bench write --metrics 100000 --scrapes 300';

export function define(command: Command): void {
  const write = addExamples(command, EXAMPLE)
    .command('write')
    .description('Measure ingestion, with the log on and compaction off.')
    .argument('[file]', 'label sets, one JSON object on each line (default: generated ones)')
    .option(
      '--out <dir>',
      'its folder `storage` is replaced; if empty, nothing is kept',
      'benchout',
    )
    .option('--metrics <count>', 'the number of series', wholeNumber('--metrics'), 10_000)
    .option(
      '--scrapes <count>',
      'samples in each, rounded up to hundreds',
      wholeNumber('--scrapes'),
      3000,
    )
    .action(benchWrite);
  addExamples(addJson(write), EXAMPLE);
}

async function benchWrite(file: string | undefined, flags: Flags): Promise<void> {
  const say = flags.json ? () => {} : print;
  const milliseconds: Record<string, number> = {};
  const stage = async <Result>(name: string, work: () => Result): Promise<Awaited<Result>> => {
    say(`>> start stage=${name}`);
    const start = performance.now();
    const result = await work();
    milliseconds[name] = performance.now() - start;
    say(`>> completed stage=${name} duration=${formatDuration(milliseconds[name])}`);
    return result;
  };

  const series = await stage('readData', () =>
    file === undefined ? generateSeries(flags.metrics) : readSeries(file, flags.metrics),
  );
  const signal = interruptSignal();
  const out = flags.out || mkdtempSync(join(tmpdir(), 'sediment-bench-'));
  let db: Database | undefined;
  try {
    const opened = await openEmpty(join(out, 'storage'));
    db = opened;
    const samples = await stage('ingestScrapes', async () => {
      const total = await withProgress((task) =>
        runTask(ingest(opened, series, flags.scrapes), task),
      );
      say('ingestion completed');
      return total;
    });
    const samplesPerSecond = (1000 * samples) / milliseconds.ingestScrapes;
    say(` > total samples: ${samples}`);
    say(` > samples/sec: ${formatFloat(samplesPerSecond)}`);
    await stage('stopStorage', () => opened.close({ signal }));
    if (flags.json) printJson({ series: series.length, samples, samplesPerSecond, milliseconds });
  } finally {
    await db?.close({ signal });
    if (flags.out === '') diskFileSystem.remove(out);
  }
}

async function openEmpty(directory: string): Promise<Database> {
  if (diskFileSystem.stat(directory)?.isDirectory) {
    // A database that is in use is no earlier benchmark.
    diskFileSystem.lock(join(directory, 'lock')).release();
    diskFileSystem.remove(directory);
  }
  // Like promtool's, it neither compacts nor compresses its log.
  return await open(directory, { ...LOGGING, autoCompact: false, walCompression: 'none' });
}

function* ingest(db: Database, series: readonly Labels[], scrapes: number): Task<number> {
  const total = series.length * Math.ceil(scrapes / SCRAPES_PER_ROUND) * SCRAPES_PER_ROUND;
  const appender = db.appender();
  let done = 0;
  for (let round = 0; round < scrapes; round += SCRAPES_PER_ROUND) {
    for (let first = 0; first < series.length; first += SERIES_PER_COMMIT) {
      const shard = series.slice(first, first + SERIES_PER_COMMIT);
      appendRound(appender, shard, round);
      done += shard.length * SCRAPES_PER_ROUND;
      yield { stage: 'ingest', done, total };
    }
  }
  return done;
}

function appendRound(appender: Appender, shard: readonly Labels[], firstScrape: number): void {
  // No ref is 0, so each round starts by finding its series, as promtool's does.
  const refs = new Float64Array(shard.length);
  for (let scrape = 1; scrape <= SCRAPES_PER_ROUND; scrape++) {
    const timestamp = (firstScrape + scrape) * SCRAPE_INTERVAL_MS;
    const value = FIRST_VALUE + scrape * VALUE_STEP;
    for (let i = 0; i < shard.length; i++) {
      refs[i] = appender.append(shard[i], timestamp, value, refs[i]);
    }
    appender.commit();
  }
}
