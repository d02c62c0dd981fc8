import { removeFolder } from '@sediment-tsdb/harness';
import type { Benchmark, Context, Run } from '../context.js';
import { formatCount } from '../report/figures.js';
import { asRate, type Measurement } from '../results.js';
import { checkSame, digestDataset, digestDirectory } from '../workload/digest.js';
import { Fleet } from '../workload/fleet.js';
import type { HeadShape } from '../workload/head.js';

export const labels: Benchmark = {
  summary: 'Appends by labels alone, against appends with refs and against SQLite',
  async run(context) {
    const series = context.series({ tiny: 1000, quick: 10_000, full: 10_000 });
    const scrapes = context.bySize({ tiny: 10, quick: 50, full: 300 });
    const shape = { series, scrapes, intervalMs: 15_000 };
    const runs = await context.repeat(
      fleetIngest(context, shape, false),
      fleetIngest(context, shape, true),
      context.peers.has('better-sqlite3') && sqliteIngest(context, shape),
    );
    const [byLabels, byRefs, sqlite] = runs.map((side) => asRate(side, series * scrapes));
    const common = {
      title: `Ingest by labels, ${formatCount(series)} series × ${scrapes}`,
      unit: 'samples/s',
      ours: { name: 'Sediment', runs: byLabels },
    } as const;
    return [
      {
        ...common,
        other: { name: 'Sediment with refs', runs: byRefs },
        target: { within: 4 },
        note: 'Default options, a new label object for every sample, and a last sync.',
      },
      {
        ...common,
        other: { name: 'better-sqlite3', runs: sqlite },
        target: { faster: 15 },
        note:
          'SQLite is in WAL mode with synchronous=NORMAL, has an index on series and time, and ' +
          'finds series in a Map. Both sides commit every 1,000 samples.',
      },
    ];
  },
};

export function fleetIngest(
  context: Context,
  shape: HeadShape,
  useRefs: boolean,
): Run<Measurement> {
  return async (isFirst) => {
    const directory = context.work.scratch();
    const { result } = await context.sediment.subject('ingest-fleet', {
      directory,
      shape,
      useRefs,
    });
    if (isFirst) {
      const expected = digestDataset(new Fleet(shape), shape.scrapes);
      checkSame('Sediment', await digestDirectory(directory), expected);
    }
    removeFolder(directory);
    return result;
  };
}

function sqliteIngest({ work, peers, sediment }: Context, shape: HeadShape): Run<Measurement> {
  return async () => {
    const input = { module: peers.path('better-sqlite3'), directory: work.scratch(), shape };
    const { result } = await sediment.subject('ingest-sqlite', input);
    checkSame('better-sqlite3', result.digest, digestDataset(new Fleet(shape), shape.scrapes));
    removeFolder(input.directory);
    return result.measurement;
  };
}
