import type { PeerServer, QuerySeries } from '@sediment-tsdb/harness';
import type { Benchmark, Context, Run } from '../context.js';
import {
  queryNumber,
  settleVictoriaMetrics,
  withPrometheus,
  withVictoriaMetrics,
} from '../measure/servers.js';
import { observe } from '../measure/usage.js';
import { formatCount } from '../report/figures.js';
import type { Measurement, Row, Side } from '../results.js';
import type { Answered, QueryCase } from '../subjects/query.js';
import { BLOCK_DURATION, type BlocksShape, fleetBlocks } from '../workload/blocks.js';
import { checkSameSum } from '../workload/digest.js';
import { Fleet } from '../workload/fleet.js';
import { FULL_SCAN, queryCases } from '../workload/query-cases.js';
import { sendDirectory } from '../workload/write-requests.js';

type Cases = (run: number) => Record<string, QueryCase>;
/** The runs of each case, by title. */
type Answers = Record<string, Answered[]>;

interface QueryData {
  readonly result: QuerySeries[];
  readonly stats?: { readonly timings: { readonly evalTotalTime: number } };
}

const OURS = 'Ours selects, and adds up `samples({ reuse: true })` in the calling process.';
const OWNED = 'Ours selects, and adds up `samples()`, which makes two arrays for each series.';
const PROMETHEUS =
  "Prometheus's is its own evalTotalTime, which has PromQL's sum(sum_over_time()) but no HTTP.";
const VICTORIA =
  "VictoriaMetrics's is the round trip, with HTTP and PromQL, on every core, with its result cache off.";

export const queries: Benchmark = {
  summary: 'One series, three matchers, a regex and a full scan, over one large block',
  async run(context) {
    const shape = largeBlock(context);
    const { directory, facts } = await fleetBlocks(context.work, shape);
    const fleet = new Fleet({ series: shape.series, intervalMs: BLOCK_DURATION / shape.scrapes });
    const scale = context.bySize({ tiny: 0.05, quick: 1, full: 1 });
    const cases: Cases = (run) => queryCases(fleet, run, scale);

    const select = (reuse: boolean): Promise<Answers> =>
      answerAll(context, cases, async (query) => {
        const { result } = await context.sediment.subject('query', { directory, query, reuse });
        if (query === FULL_SCAN) checkSameSum('Sediment', result.sum, facts.sum);
        return result;
      });
    const ours = await select(true);
    const owned = await select(false);
    const askAll = (server: PeerServer): Promise<Answers> =>
      answerAll(context, cases, (query) => ask(server, query));
    const prometheus = context.peers.has('prometheus')
      ? await withPrometheus(context.work.copy(directory), askAll)
      : {};
    const victoria = context.peers.has('victoria-metrics')
      ? await withVictoriaMetrics(await victoriaCopy(context, directory, shape), askAll)
      : {};

    return Object.entries(ours).flatMap(([name, answers], index): Row[] => {
      const common = {
        title: `${name}, ${formatCount(shape.series)} series`,
        unit: 'seconds',
        ours: sideOf('Sediment', answers),
      } as const;
      const against = (peer: string, theirs: Answered[] | undefined, note: string): Row => ({
        ...common,
        other: sideOf(peer, theirs ?? [], answers),
        target: { faster: 2 },
        note: `${OURS} ${note}`,
      });
      return [
        ...(index === 0 ? [{ ...common, target: { under: 0.001 }, note: OURS }] : []),
        against('Prometheus', prometheus[name], PROMETHEUS),
        against('VictoriaMetrics', victoria[name], VICTORIA),
        {
          ...against('Prometheus', prometheus[name], PROMETHEUS),
          title: `${name}, into new arrays`,
          ours: sideOf('Sediment', owned[name], answers),
          note: `${OWNED} ${PROMETHEUS}`,
        },
      ];
    });
  },
};

export function largeBlock(context: Context): BlocksShape {
  const series = context.series({ tiny: 2000, quick: 100_000, full: 1_000_000 });
  return { series, blocks: 1, scrapes: 120 };
}

async function answerAll(
  context: Context,
  cases: Cases,
  answer: (query: QueryCase) => Promise<Answered>,
): Promise<Answers> {
  const titles = Object.keys(cases(0));
  const sides = titles.map((title): Run<Answered> => {
    let run = 0;
    return () => answer(cases(run++)[title]);
  });
  const runs = await context.repeat(...sides);
  return Object.fromEntries(titles.map((title, index) => [title, runs[index]]));
}

/** Checks each run against ours for the same queries. */
function sideOf(name: string, answers: Answered[], ours: Answered[] = []): Side {
  for (const [run, { sum }] of answers.slice(0, ours.length).entries()) {
    checkSameSum(name, sum, ours[run].sum);
  }
  return { name, runs: answers.map(({ measurement }) => measurement) };
}

async function ask(server: PeerServer, query: QueryCase): Promise<Answered> {
  const { warmUps, selectors, minTime, maxTime } = query;
  const over = (aggregate: string, selector: string): string =>
    `sum(${aggregate}_over_time(${selector}[${(maxTime - minTime) / 1000}s]))`;
  for (const selector of warmUps) await queryNumber(server, over('sum', selector), maxTime);

  let sum = 0;
  const all = await observe(server.pid, async () => {
    let seconds = 0;
    for (const selector of selectors) {
      const parameters = { query: over('sum', selector), time: `${maxTime / 1000}`, stats: 'true' };
      const startMs = performance.now();
      const response = await fetch(`${server.url}/api/v1/query?${new URLSearchParams(parameters)}`);
      const text = await response.text();
      const roundTrip = (performance.now() - startMs) / 1000;
      if (!response.ok) throw new Error(`${parameters.query} failed: ${text}`);
      const { result, stats }: QueryData = JSON.parse(text).data;
      seconds += stats?.timings.evalTotalTime ?? roundTrip;
      sum += Number(result[0]?.value?.[1] ?? 0);
    }
    return seconds;
  });
  return { measurement: perQuery(all, selectors.length), sum };
}

function perQuery({ value, cpuSeconds, peakBytes }: Measurement, queries: number): Measurement {
  return { value: value / queries, cpuSeconds: cpuSeconds && cpuSeconds / queries, peakBytes };
}

async function victoriaCopy(context: Context, source: string, shape: BlocksShape): Promise<string> {
  const name = `victoria-metrics-${shape.series}-${shape.scrapes}`;
  const { directory } = await context.work.fixture(name, (directory) =>
    withVictoriaMetrics(directory, async (server) => {
      await sendDirectory(server.url, source);
      await settleVictoriaMetrics(server);
      return null;
    }),
  );
  // It saves its caches when it stops, and they would know the queries of an earlier run.
  return context.work.copy(directory);
}
