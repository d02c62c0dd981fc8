import { readdirSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { removeFolder } from '@sediment-tsdb/harness';
import type { Benchmark, Context } from '../context.js';
import { loggedSeconds, serverTotals, withPrometheus } from '../measure/servers.js';
import { cpuSecondsOf, memoryOf } from '../measure/usage.js';
import { formatCount } from '../report/figures.js';
import type { Row } from '../results.js';
import { checkSame, digestDataset, digestDirectory, type Totals } from '../workload/digest.js';
import { promtoolDataset } from '../workload/promtool-dataset.js';
import { ingestShapes, promtoolIngest } from './ingest.js';

const REPLAYED = 'WAL replay completed';

export const replay: Benchmark = {
  summary: "Opening the directory that promtool's write benchmark leaves",
  async run(context) {
    const [shape] = ingestShapes(context);
    const { series, scrapes } = shape;
    const writer = context.peers.has('promtool') ? 'promtool' : 'Sediment';
    const name = `log-${writer}-${series}-${scrapes}`;
    const { directory, facts } = await context.work.fixture(name, async (directory) => {
      if (writer === 'promtool') {
        const storage = join(context.work.scratch(), 'storage');
        await promtoolIngest(context, shape, join(storage, '..'));
        for (const part of readdirSync(storage)) {
          renameSync(join(storage, part), join(directory, part));
        }
      } else {
        await context.sediment.subject('ingest-like-promtool', { directory, ...shape });
      }
      return digestDataset(promtoolDataset(series), scrapes);
    });
    const title = `Replay of ${writer}'s log, ${formatCount(series)} series × ${formatCount(scrapes)}`;
    return [await compare(context, title, directory, facts)];
  },
  async runOn(context, original) {
    const directory = context.work.copyForeign(original, 'all');
    const expected = await digestDirectory(directory);
    return [await compare(context, 'Replay of your log', directory, expected)];
  },
};

async function compare(
  context: Context,
  title: string,
  original: string,
  expected: Totals,
): Promise<Row> {
  const [ours, theirs] = await context.repeat(
    async (isFirst) => {
      const directory = context.work.copy(original);
      const input = { directory, restMs: 0, selector: isFirst ? '{}' : undefined };
      const { opening, totals } = (await context.sediment.subject('reopen', input)).result;
      if (totals) checkSame('Sediment', { ...totals, sum: Number(totals.sum) }, expected);
      removeFolder(directory);
      return opening;
    },
    context.peers.has('prometheus') &&
      (async (isFirst) => {
        const directory = context.work.copy(original);
        const measurement = await withPrometheus(directory, async (server) => {
          const usage = {
            cpuSeconds: cpuSecondsOf(server.pid),
            peakBytes: memoryOf(server.pid)?.peakBytes,
          };
          await server.waitForLog(new RegExp(`${REPLAYED}.*\n`));
          if (isFirst) checkSame('Prometheus', await serverTotals(server), expected);
          return { value: loggedSeconds(server, REPLAYED)[0], ...usage };
        });
        removeFolder(directory);
        return measurement;
      }),
  );
  return {
    title,
    unit: 'seconds',
    ours: { name: 'Sediment', runs: ours },
    other: { name: 'Prometheus', runs: theirs },
    target: { faster: 2 },
    note:
      "Ours is the whole of open(). Prometheus's is the total replay duration that it logs. " +
      'Both find the log and chunks_head as their writer left them.',
  };
}
