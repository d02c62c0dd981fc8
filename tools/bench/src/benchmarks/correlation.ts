import type { Benchmark, Context, Run } from '../context.js';
import { formatCount } from '../report/figures.js';
import type { Measurement } from '../results.js';
import { BLOCK_DURATION, type BlocksShape, fleetBlocks } from '../workload/blocks.js';
import type { Dataset } from '../workload/dataset.js';
import { checkSameSum } from '../workload/digest.js';
import { Fleet } from '../workload/fleet.js';
import { FULL_SCAN } from '../workload/query-cases.js';
import { largeBlock } from './queries.js';

/** A gauge of the first instance. */
const TARGET = 8;
const LIMIT = 10;
const TOLERANCE = 1e-9;

export const correlation: Benchmark = {
  summary: 'A search of every series for those that move with one, against a bare scan',
  async run(context) {
    const shape = largeBlock(context);
    const tenth = { ...shape, series: Math.max(100, Math.round(shape.series / 10)) };
    const { directory, facts } = await fleetBlocks(context.work, shape);
    const [memory, tenthMemory]: Measurement[][] = [[], []];
    const [searches, scans] = await context.repeat(
      await search(context, shape, memory),
      async () => {
        const { result } = await context.sediment.subject('query', { directory, query: FULL_SCAN });
        checkSameSum('The scan', result.sum, facts.sum);
        return result.measurement;
      },
      await search(context, tenth, tenthMemory),
    );
    const size = `${formatCount(shape.series)} series × ${shape.scrapes}`;
    return [
      {
        title: `Correlation search, ${size}`,
        unit: 'seconds',
        ours: { name: 'Search', runs: searches },
        other: { name: 'Bare scan', runs: scans },
        target: { within: 2 },
        note: 'The bare scan selects and decodes every series, and adds up the values.',
      },
      {
        title: `Correlation's memory, ${size}`,
        unit: 'bytes',
        ours: { name: 'Search', runs: memory },
        other: { name: `${formatCount(tenth.series)} series`, runs: tenthMemory },
        target: { within: 1.2 },
        note: 'The peak of private resident memory, which leaves out the pages of mapped files.',
      },
    ];
  },
};

/** Each run also adds its peak to `memory`. */
async function search(
  { work, sediment }: Context,
  shape: BlocksShape,
  memory: Measurement[],
): Promise<Run<Measurement>> {
  const { directory } = await fleetBlocks(work, shape);
  const step = BLOCK_DURATION / shape.scrapes;
  const fleet = new Fleet({ series: shape.series, intervalMs: step });
  const { instance, path } = fleet.labels(TARGET);
  const input = {
    directory,
    target: `{instance="${instance}",path="${path}"}`,
    step,
    limit: LIMIT,
  };
  const expected = strongest(fleet, shape.scrapes);
  return async () => {
    const { result, peakPrivateBytes } = await sediment.subject('correlate', input);
    if (!expected.every((strength, i) => Math.abs(strength - result.strengths[i]) < TOLERANCE)) {
      throw new Error(`the search found ${result.strengths} instead of ${expected}`);
    }
    memory.push({ ...result.measurement, value: peakPrivateBytes });
    return result.measurement;
  };
}

/** The answer by the plain two-pass formula, straight from the dataset. */
function strongest(dataset: Dataset, scrapes: number): number[] {
  const center = (series: number, into: Float64Array): void => {
    let sum = 0;
    for (let i = 0; i < scrapes; i++) {
      into[i] = dataset.value(series, i);
      sum += into[i];
    }
    for (let i = 0; i < scrapes; i++) into[i] -= sum / scrapes;
  };
  const dot = (a: Float64Array, b: Float64Array): number => {
    let sum = 0;
    for (let i = 0; i < scrapes; i++) sum += a[i] * b[i];
    return sum;
  };
  const [target, other] = [new Float64Array(scrapes), new Float64Array(scrapes)];
  center(TARGET, target);
  const targetSquares = dot(target, target);
  const strengths = new Float64Array(dataset.series).map((_, series) => {
    if (series === TARGET) return 0;
    center(series, other);
    // A constant series gives NaN.
    return Math.abs(dot(target, other)) / Math.sqrt(targetSquares * dot(other, other)) || 0;
  });
  return [...strengths.sort().slice(-LIMIT).reverse()];
}
