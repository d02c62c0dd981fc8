import { removeFolder } from '@sediment-tsdb/harness';
import type { Benchmark, Context } from '../context.js';
import { formatCount } from '../report/figures.js';
import type { Row } from '../results.js';
import { BLOCK_DURATION, blockMetas, fleetBlocks } from '../workload/blocks.js';
import { checkSame, type Digest, digestDirectory } from '../workload/digest.js';
import { fleetHead } from '../workload/head.js';
import type { Fixture } from '../workload/work-folder.js';

const SCRAPES = 30;

export const stalls: Benchmark = {
  summary: 'The longest stall of the event loop during a flush and during a merge',
  async run(context) {
    const { work, settings } = context;
    const series = context.series({ tiny: 1000, quick: 50_000, full: 500_000 });
    const { blocks = 3, churn } = settings;
    const intervalMs = BLOCK_DURATION / SCRAPES;
    const head = await fleetHead(work, { series, scrapes: SCRAPES, intervalMs });
    const leveled = await fleetBlocks(work, { series, blocks, scrapes: SCRAPES, churn });
    return [
      await measure(context, 'flush', series, head),
      await measure(context, 'merge', series, leveled),
    ];
  },
};

async function measure(
  context: Context,
  job: 'flush' | 'merge',
  series: number,
  fixture: Fixture<Digest>,
): Promise<Row> {
  const [runs] = await context.repeat(async (isFirst) => {
    const directory = context.work.copy(fixture.directory);
    const { result } = await context.sediment.subject('stalls', { directory, job });
    const blocks = blockMetas(directory).length;
    if (blocks !== 1) throw new Error(`the ${job} left ${blocks} blocks instead of one`);
    if (isFirst) checkSame('Sediment', await digestDirectory(directory), fixture.facts);
    removeFolder(directory);
    return result;
  });
  return {
    title: `Longest stall during a ${job}, ${formatCount(series)} series`,
    unit: 'seconds',
    ours: { name: 'Sediment', runs },
    target: { under: 0.1 },
    note: 'The longest gap between two ticks of a 1 ms timer. CPU time covers the whole job.',
  };
}
