import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { diskFileSystem, treeSize } from '@sediment-tsdb/fs';
import { corpusPath } from '@sediment-tsdb/harness';
import { type Benchmark, type Context, NothingToMeasure } from '../context.js';
import {
  serverTotals,
  settleVictoriaMetrics,
  withPrometheus,
  withVictoriaMetrics,
} from '../measure/servers.js';
import { formatCount } from '../report/figures.js';
import type { Row, Side } from '../results.js';
import { blockBytes, blockMetas, writeBlock } from '../workload/blocks.js';
import { START } from '../workload/dataset.js';
import { checkSame, type Digest, digestDataset, digestDirectory } from '../workload/digest.js';
import { randomIntegers } from '../workload/random-integers.js';
import { sendDirectory } from '../workload/write-requests.js';

const REAL_SERVERS = ['promscale-2.34', 'tothenew-2.51'];
const MANDODB = { series: 81_920, scrapes: 121, bytes: 28 * 2 ** 20, zstdBytes: 25 * 2 ** 20 };

export const disk: Benchmark = {
  summary: "Bytes on disk, for random integers and for the corpus's real servers",
  async run(context) {
    const rows = await compareRandomIntegers(context);
    for (const name of REAL_SERVERS) {
      const original = corpusPath('dirs', name);
      if (existsSync(original)) rows.push(...(await compareReal(context, name, original)));
      else console.error(`  ${name} is left out. Set SEDIMENT_CORPUS to the corpus's folder.`);
    }
    return rows;
  },
  runOn: (context, original) => compareReal(context, 'your blocks', original),
};

async function compareRandomIntegers(context: Context): Promise<Row[]> {
  const series = context.series({ tiny: 800, quick: 16_000, full: MANDODB.series });
  const { scrapes } = MANDODB;
  const { directory, facts } = await context.work.fixture(`integers-${series}`, async (target) => {
    const dataset = randomIntegers(series);
    await writeBlock(target, dataset, { firstScrape: 0, scrapes, minTime: START });
    return digestDataset(dataset, scrapes);
  });
  const title = `Disk, ${formatCount(series)} series × ${scrapes} random integers`;
  const bytes = context.peers.has('prometheus')
    ? await prometheusBytes(context, directory, facts)
    : undefined;
  const note = "Prometheus's is the block of a snapshot, after it received the same samples.";
  const rows = await compare(context, title, directory, facts, { bytes, note });
  if (series !== MANDODB.series) return rows;
  const published = (name: string, bytes: number): Row => ({
    ...rows[0],
    other: sized(name, bytes),
    target: undefined,
    note: "mandodb's sizes are those in its README, for data of the same shape, and were not measured here.",
  });
  return [
    ...rows,
    published('mandodb', MANDODB.bytes),
    published('mandodb with zstd', MANDODB.zstdBytes),
  ];
}

async function compareReal(context: Context, name: string, original: string): Promise<Row[]> {
  const source = context.work.copyForeign(original, 'blocks');
  if (blockMetas(source).length === 0)
    throw new NothingToMeasure(`${original} has no block to measure`);
  const note = "Prometheus's is the blocks as the real server wrote them.";
  const prometheus = { bytes: blockBytes(source), note };
  return compare(context, `Disk, ${name}`, source, await digestDirectory(source), prometheus);
}

async function compare(
  context: Context,
  title: string,
  source: string,
  expected: Digest,
  prometheus: { bytes: number | undefined; note: string },
): Promise<Row[]> {
  const { work, sediment, peers } = context;
  const target = work.scratch();
  const { whole } = await sediment.subject('reappend', { source, scratch: work.scratch(), target });
  checkSame('Sediment', await digestDirectory(target), expected);
  const ours = { name: 'Sediment', runs: [{ ...whole, value: blockBytes(target) }] };
  const victoria = peers.has('victoria-metrics')
    ? await victoriaBytes(context, source, expected)
    : undefined;
  const ourNote = 'Ours is indexes and chunks, after appending the samples and compacting.';
  return [
    {
      title,
      unit: 'bytes',
      ours,
      other: sized('Prometheus', prometheus.bytes),
      target: { within: 1 },
      note: `${ourNote} ${prometheus.note}`,
    },
    {
      title,
      unit: 'bytes',
      ours,
      other: sized('VictoriaMetrics', victoria),
      note:
        `${ourNote} VictoriaMetrics's is its data and index after a forced merge, without its ` +
        'caches. It keeps values as decimals, which can lose their last digits, and drops NaN.',
    },
  ];
}

function prometheusBytes({ work }: Context, source: string, expected: Digest): Promise<number> {
  return withPrometheus(work.scratch(), async (server) => {
    await sendDirectory(server.url, source);
    const { name } = await server.api<{ name: string }>('/api/v1/admin/tsdb/snapshot', {}, 'POST');
    const snapshot = join(server.directory, 'snapshots', name);
    checkSame('Prometheus', await digestDirectory(snapshot), expected);
    return blockBytes(snapshot);
  });
}

async function victoriaBytes({ work }: Context, source: string, expected: Digest): Promise<number> {
  const directory = work.scratch();
  const metas = blockMetas(source);
  const range = {
    minTime: metas[0].minTime - 1000,
    maxTime: Math.max(...metas.map(({ maxTime }) => maxTime)),
  };
  await withVictoriaMetrics(directory, async (server) => {
    await sendDirectory(server.url, source);
    await settleVictoriaMetrics(server);
    checkSame('VictoriaMetrics', await serverTotals(server, range), expected.numbers);
  });
  const [data, index] = ['data', 'indexdb'].map((name) =>
    treeSize(diskFileSystem, join(directory, name)),
  );
  return data + index;
}

function sized(name: string, bytes: number | undefined): Side {
  return { name, runs: bytes === undefined ? [] : [{ value: bytes }] };
}
