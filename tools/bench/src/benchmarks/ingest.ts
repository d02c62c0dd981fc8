import { join } from 'node:path';
import { removeFolder } from '@sediment-tsdb/harness';
import type { Benchmark, Context } from '../context.js';
import { runProcess } from '../measure/run-process.js';
import { parseGoDuration } from '../measure/servers.js';
import { formatCount } from '../report/figures.js';
import { asRate, type Measurement, type Row } from '../results.js';
import { checkSame, digestDataset, digestDirectory } from '../workload/digest.js';
import { promtoolDataset, writeLabelFile } from '../workload/promtool-dataset.js';

export interface IngestShape {
  readonly series: number;
  readonly scrapes: number;
}

export const ingest: Benchmark = {
  summary: "Appends with refs, against promtool's write benchmark",
  async run(context) {
    const rows: Row[] = [];
    for (const shape of ingestShapes(context)) rows.push(await compare(context, shape));
    return rows;
  },
};

/** The long one first. With `--series` there is only that. */
export function ingestShapes(context: Context): IngestShape[] {
  const series = context.series({ tiny: 1000, quick: 10_000, full: 10_000 });
  const scrapes = context.bySize({ tiny: 300, quick: 500, full: 3000 });
  if (context.settings.series !== undefined) return [{ series, scrapes }];
  const wide = context.bySize({
    tiny: { series: 1500, scrapes: 100 },
    quick: { series: 50_000, scrapes: 100 },
    full: { series: 100_000, scrapes: 300 },
  });
  return [{ series, scrapes }, wide];
}

/** Leaves a data directory at `storage` under `output`, which promtool empties first. */
export async function promtoolIngest(
  { peers, work }: Context,
  { series, scrapes }: IngestShape,
  output: string,
): Promise<Measurement> {
  const labelFile = join(work.scratch(), 'labels.json');
  writeLabelFile(labelFile, promtoolDataset(series));
  const flags = [`--out=${output}`, `--metrics=${series}`, `--scrapes=${scrapes}`];
  const args = ['tsdb', 'bench', 'write', ...flags, labelFile];
  const { stdout, whole } = await runProcess(peers.path('promtool'), args);
  const duration = /stage=ingestScrapes duration=(\S+)/.exec(stdout)?.[1] ?? stdout;
  return { ...whole, value: parseGoDuration(duration) };
}

async function compare(context: Context, shape: IngestShape): Promise<Row> {
  const { series, scrapes } = shape;
  const expected = digestDataset(promtoolDataset(series), scrapes);
  const [ours, theirs] = await context.repeat(
    async (isFirst) => {
      const directory = context.work.scratch();
      const input = { directory, ...shape };
      const { result, whole } = await context.sediment.subject('ingest-like-promtool', input);
      if (isFirst) checkSame('Sediment', await digestDirectory(directory), expected);
      removeFolder(directory);
      return { ...whole, value: result.value };
    },
    context.peers.has('promtool') &&
      (async (isFirst) => {
        const output = context.work.scratch();
        const measurement = await promtoolIngest(context, shape, output);
        if (isFirst)
          checkSame('promtool', await digestDirectory(join(output, 'storage')), expected);
        removeFolder(output);
        return measurement;
      }),
  );
  return {
    title: `Ingest with refs, ${formatCount(series)} series × ${formatCount(scrapes)}`,
    unit: 'samples/s',
    ours: { name: 'Sediment', runs: asRate(ours, series * scrapes) },
    other: { name: 'promtool', runs: asRate(theirs, series * scrapes) },
    target: { faster: 2.5 },
    note:
      "promtool's benchmark runs with its CPU, memory, block and mutex profilers on, and on every " +
      'core. Both sides log without compression, do not compact, and are timed without closing.',
  };
}
