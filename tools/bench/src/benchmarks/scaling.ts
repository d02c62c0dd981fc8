import { removeFolder } from '@sediment-tsdb/harness';
import type { Benchmark, Context } from '../context.js';
import { marker, WITHOUT_MARKER } from '../measure/prometheus-compaction.js';
import { formatCount } from '../report/figures.js';
import type { Measurement, Row } from '../results.js';
import { BLOCK_DURATION, blockMetas, fleetBlocks, writeBlock } from '../workload/blocks.js';
import { START } from '../workload/dataset.js';
import { checkSame, checkSameSum, digestDirectory } from '../workload/digest.js';
import { FULL_SCAN } from '../workload/query-cases.js';
import { fleetIngest } from './labels.js';

const BLOCKS = 3;
const JOBS = ['Ingest', 'Compaction', 'Full scan'] as const;

type Costs = Record<(typeof JOBS)[number] | 'memory', Measurement[]>;

export const scaling: Benchmark = {
  summary: 'Ingest, compaction and a scan with ten times the series, and ten times the samples',
  async run(context) {
    const series = context.series({ tiny: 100, quick: 2000, full: 15_000 });
    const scrapes = context.bySize({ tiny: 12, quick: 120, full: 120 });
    const base = await measure(context, series, scrapes);
    const wide = await measure(context, 10 * series, scrapes);
    const long = await measure(context, series, 10 * scrapes);
    const baseName = `${formatCount(series)} series × ${scrapes}`;
    const timeRows = (what: string, costs: Costs): Row[] =>
      JOBS.map((job) => ({
        title: `${job} with ten times the ${what}`,
        unit: 'seconds',
        ours: { name: `Ten times the ${what}`, runs: costs[job] },
        other: { name: baseName, runs: base[job] },
        target: { within: 12 },
        note: `Timed inside the process, without opening. Compaction and the scan read ${BLOCKS} such blocks.`,
      }));
    return [
      ...timeRows('series', wide),
      ...timeRows('samples', long),
      {
        title: "Compaction's memory with ten times the samples",
        unit: 'bytes',
        ours: { name: 'Ten times the samples', runs: long.memory },
        other: { name: baseName, runs: base.memory },
        target: { within: 1.2 },
        note: 'The peak of private resident memory, which leaves out the pages of mapped files.',
      },
    ];
  },
};

async function measure(context: Context, series: number, scrapes: number): Promise<Costs> {
  const { work, sediment } = context;
  const fixture = await fleetBlocks(work, { series, blocks: BLOCKS, scrapes });
  const end = START + BLOCKS * BLOCK_DURATION;
  const memory: Measurement[] = [];
  const [ingest, compaction, scan] = await context.repeat(
    fleetIngest(context, { series, scrapes, intervalMs: BLOCK_DURATION / scrapes }, true),
    async (isFirst) => {
      const directory = work.copy(fixture.directory);
      // The planner leaves the newest block alone.
      await writeBlock(directory, marker(end), { firstScrape: 0, scrapes: 1, minTime: end });
      const { result, peakPrivateBytes } = await sediment.subject('compact', { directory });
      if (blockMetas(directory).length !== 2) throw new Error('the blocks were not merged');
      if (isFirst) {
        checkSame('Compaction', await digestDirectory(directory, WITHOUT_MARKER), fixture.facts);
      }
      removeFolder(directory);
      memory.push({ ...result.call, value: peakPrivateBytes });
      return result.call;
    },
    async () => {
      const query = { ...FULL_SCAN, maxTime: end };
      const { result } = await sediment.subject('query', { directory: fixture.directory, query });
      checkSameSum('The scan', result.sum, fixture.facts.sum);
      return result.measurement;
    },
  );
  return { Ingest: ingest, Compaction: compaction, 'Full scan': scan, memory };
}
