import { removeFolder } from '@sediment-tsdb/harness';
import type { Benchmark } from '../context.js';
import { withSedimentServer } from '../measure/sediment-server.js';
import {
  serverTotals,
  settleVictoriaMetrics,
  withPrometheus,
  withVictoriaMetrics,
} from '../measure/servers.js';
import { observe } from '../measure/usage.js';
import { formatCount } from '../report/figures.js';
import { asRate, type Measurement } from '../results.js';
import { START } from '../workload/dataset.js';
import { checkSame, digestDataset, digestDirectory } from '../workload/digest.js';
import { Fleet } from '../workload/fleet.js';
import { scrapeRequests, send } from '../workload/write-requests.js';

const CONNECTIONS = 4;
const INTERVAL_MS = 15_000;
const LOAD = `The same prepared requests of 2,000 samples over ${CONNECTIONS} connections, timed to the last answer.`;

export const remoteWrite: Benchmark = {
  summary: 'Receiving remote write with `tsdb-cli serve`',
  async run(context) {
    const { work, peers, sediment } = context;
    const series = context.series({ tiny: 1000, quick: 20_000, full: 100_000 });
    const scrapes = context.bySize({ tiny: 10, quick: 30, full: 30 });
    const fleet = new Fleet({ series, intervalMs: INTERVAL_MS });
    const shards = scrapeRequests(fleet, scrapes, CONNECTIONS);
    const expected = digestDataset(fleet, scrapes);
    const range = { minTime: START, maxTime: START + scrapes * INTERVAL_MS };
    const load = ({ url, pid }: { url: string; pid: number }): Promise<Measurement> =>
      observe(pid, async () => {
        const startMs = performance.now();
        await Promise.all(shards.map((bodies) => send(url, bodies)));
        return (performance.now() - startMs) / 1000;
      });
    const into = (name: string, receive: (directory: string) => Promise<Measurement>) => {
      return async (isFirst: boolean): Promise<Measurement> => {
        const directory = work.scratch();
        const measurement = await receive(directory);
        if (isFirst) checkSame(name, await digestDirectory(directory), expected);
        removeFolder(directory);
        return measurement;
      };
    };

    const runs = await context.repeat(
      into('Sediment', (directory) => withSedimentServer(sediment, directory, load)),
      peers.has('prometheus') && into('Prometheus', (directory) => withPrometheus(directory, load)),
      peers.has('victoria-metrics') &&
        ((isFirst) =>
          withVictoriaMetrics(work.scratch(), async (server) => {
            const measurement = await load(server);
            if (isFirst) {
              await settleVictoriaMetrics(server);
              checkSame('VictoriaMetrics', await serverTotals(server, range), expected);
            }
            return measurement;
          })),
    );
    const [ours, prometheus, victoria] = runs.map((side) => asRate(side, series * scrapes));
    const common = {
      title: `Remote write, ${formatCount(series)} series × ${scrapes}`,
      unit: 'samples/s',
      ours: { name: 'Sediment', runs: ours },
    } as const;
    return [
      {
        ...common,
        other: { name: 'Prometheus', runs: prometheus },
        target: { faster: 1 },
        note: `${LOAD} Both write their log before they answer.`,
      },
      {
        ...common,
        other: { name: 'VictoriaMetrics', runs: victoria },
        note: `${LOAD} VictoriaMetrics has no log, and answers before the samples reach a file.`,
      },
    ];
  },
};
