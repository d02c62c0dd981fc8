import { join } from 'node:path';
import { removeFolder } from '@sediment-tsdb/harness';
import type { Benchmark, Context, Run } from '../context.js';
import { type Finished, runProcess } from '../measure/run-process.js';
import { formatCount } from '../report/figures.js';
import type { Measurement } from '../results.js';
import { MINUTE } from '../workload/dataset.js';
import { checkSame, type Digest, digestDataset, digestDirectory } from '../workload/digest.js';
import { Fleet } from '../workload/fleet.js';
import { writeOpenMetrics } from '../workload/open-metrics.js';

const SCRAPES = 24 * 60;
const FILE = 'day.txt';

export const backfill: Benchmark = {
  summary: 'A day of OpenMetrics text into blocks',
  async run(context) {
    const { work, sediment, peers } = context;
    const { file, digest, series } = await dayOfText(context);
    const side =
      (name: string, start: (args: string[]) => Promise<Finished>): Run<Measurement> =>
      async (isFirst) => {
        const directory = work.scratch();
        const { whole } = await start(['create-blocks-from', 'openmetrics', file, directory]);
        if (isFirst) checkSame(name, await digestDirectory(directory), digest);
        removeFolder(directory);
        return whole;
      };
    const [ours, theirs] = await context.repeat(
      side('Sediment', (args) => sediment.cli(args)),
      peers.has('promtool') &&
        side('promtool', (args) => runProcess(peers.path('promtool'), ['tsdb', ...args])),
    );
    return [
      {
        title: `Backfill of a day, ${formatCount(series)} series`,
        unit: 'seconds',
        ours: { name: 'Sediment', runs: ours },
        other: { name: 'promtool', runs: theirs },
        target: { faster: 10 },
        note: 'Both are whole processes that read the same file and write twelve synced blocks.',
      },
    ];
  },
};

/** A sample a minute, on whole seconds, because promtool can be a millisecond off with fractions. */
export async function dayOfText(
  context: Context,
): Promise<{ file: string; digest: Digest; series: number }> {
  const series = context.series({ tiny: 20, quick: 200, full: 1000 });
  const { directory, facts } = await context.work.fixture(`day-text-${series}`, (directory) => {
    const fleet = new Fleet({ series, intervalMs: MINUTE, wholeSeconds: true });
    writeOpenMetrics(join(directory, FILE), fleet, SCRAPES);
    return digestDataset(fleet, SCRAPES);
  });
  return { file: join(directory, FILE), digest: facts, series };
}
