import { setTimeout as sleep } from 'node:timers/promises';
import { removeFolder } from '@sediment-tsdb/harness';
import type { Benchmark, Context } from '../context.js';
import { serverTotals, withPrometheus } from '../measure/servers.js';
import { cpuSecondsOf, memoryOf } from '../measure/usage.js';
import { formatCount } from '../report/figures.js';
import type { Row } from '../results.js';
import { checkSame, digestDirectory, type Totals } from '../workload/digest.js';
import { fleetHead } from '../workload/head.js';

export const memory: Benchmark = {
  summary: 'Resident memory with many series in the head',
  async run(context) {
    const series = context.series({ tiny: 1000, quick: 100_000, full: 1_000_000 });
    const shape = { series, scrapes: 20, intervalMs: 15_000 };
    const { directory, facts } = await fleetHead(context.work, shape);
    const title = `Resident memory, ${formatCount(series)} head series`;
    return [await compare(context, title, directory, facts)];
  },
  async runOn(context, original) {
    const directory = context.work.copyForeign(original, 'all');
    const expected = await digestDirectory(directory);
    return [await compare(context, 'Resident memory with your directory', directory, expected)];
  },
};

async function compare(
  context: Context,
  title: string,
  original: string,
  expected: Totals,
): Promise<Row> {
  const restMs = context.bySize({ tiny: 0, quick: 1000, full: 2000 });
  const [ours, theirs] = await context.repeat(
    async (isFirst) => {
      const directory = context.work.copy(original);
      const input = { directory, restMs, selector: isFirst ? '{}' : undefined };
      const { result } = await context.sediment.subject('reopen', input);
      const { opening, residentBytes, totals } = result;
      if (totals) checkSame('Sediment', { ...totals, sum: Number(totals.sum) }, expected);
      removeFolder(directory);
      return { ...opening, value: residentBytes };
    },
    context.peers.has('prometheus') &&
      (async (isFirst) => {
        const directory = context.work.copy(original);
        const measurement = await withPrometheus(directory, async (server) => {
          await sleep(restMs);
          const memory = memoryOf(server.pid);
          if (memory === undefined) throw new Error("reading Prometheus's memory needs Linux");
          const cpuSeconds = cpuSecondsOf(server.pid);
          if (isFirst) checkSame('Prometheus', await serverTotals(server), expected);
          return { value: memory.residentBytes, cpuSeconds, peakBytes: memory.peakBytes };
        });
        removeFolder(directory);
        return measurement;
      }),
  );
  return {
    title,
    unit: 'bytes',
    ours: { name: 'Sediment', runs: ours },
    other: { name: 'Prometheus', runs: theirs },
    target: { within: 0.4 },
    note:
      'Each whole process, runtime included, shortly after it has opened the same directory and ' +
      'before any query. Neither is made to collect its garbage.',
  };
}
