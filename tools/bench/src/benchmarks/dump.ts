import { createReadStream, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { removeFolder } from '@sediment-tsdb/harness';
import type { Benchmark, Context, Run } from '../context.js';
import { type Finished, runProcess } from '../measure/run-process.js';
import { formatCount } from '../report/figures.js';
import type { Measurement, Row } from '../results.js';
import { digestDirectory } from '../workload/digest.js';
import { dayOfText } from './backfill.js';

const NEWLINE = 10;

export const dump: Benchmark = {
  summary: "The backfill's blocks as text",
  async run(context) {
    const { file, series } = await dayOfText(context);
    const { directory } = await context.work.fixture(`day-blocks-${series}`, async (directory) => {
      await context.sediment.cli(['create-blocks-from', 'openmetrics', file, directory]);
      return null;
    });
    return [await compare(context, `Dump of a day, ${formatCount(series)} series`, directory)];
  },
  async runOn(context, original) {
    const directory = context.work.copyForeign(original, 'all');
    return [await compare(context, 'Dump of your directory', directory)];
  },
};

async function compare(context: Context, title: string, original: string): Promise<Row> {
  const { work, sediment, peers } = context;
  const { samples } = await digestDirectory(original);
  let firstChecksum: number | undefined;
  const side =
    (name: string, start: (directory: string, to: string) => Promise<Finished>): Run<Measurement> =>
    async (isFirst) => {
      const directory = work.copy(original);
      mkdirSync(join(directory, 'wal'), { recursive: true });
      const output = join(work.scratch(), 'dump.txt');
      const { whole } = await start(directory, output);
      if (isFirst) {
        const { lines, checksum } = await summarize(output);
        firstChecksum ??= checksum;
        // Stale markers have lines, and do not count as samples.
        if (lines < samples) throw new Error(`${name} printed ${lines} of ${samples} samples`);
        if (checksum !== firstChecksum) throw new Error(`${name} printed other text than Sediment`);
      }
      for (const path of [directory, output]) removeFolder(path);
      return whole;
    };
  const [ours, theirs] = await context.repeat(
    side('Sediment', (directory, to) => sediment.cli(['dump', directory], to)),
    peers.has('promtool') &&
      side('promtool', (directory, to) =>
        runProcess(peers.path('promtool'), ['tsdb', 'dump', directory], to),
      ),
  );
  return {
    title,
    unit: 'seconds',
    ours: { name: 'Sediment', runs: ours },
    other: { name: 'promtool', runs: theirs },
    target: { faster: 8 },
    note: 'Both are whole processes that print the same lines to a file, and do not sync it.',
  };
}

/** The checksum does not depend on the order of the lines: promtool leaves a head's unsorted. */
async function summarize(path: string): Promise<{ lines: number; checksum: number }> {
  let lines = 0;
  let checksum = 0;
  let rest = Buffer.alloc(0);
  for await (const part of createReadStream(path, { highWaterMark: 2 ** 20 })) {
    rest = Buffer.concat([rest, part]);
    let start = 0;
    for (let end = rest.indexOf(NEWLINE); end >= 0; end = rest.indexOf(NEWLINE, start)) {
      checksum += crc32(rest.subarray(start, end));
      checksum >>>= 0;
      lines++;
      start = end + 1;
    }
    rest = rest.subarray(start);
  }
  return { lines, checksum };
}
