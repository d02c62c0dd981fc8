import { join } from 'node:path';
import { listBlocks } from '@sediment-tsdb/block';
import { diskFileSystem } from '@sediment-tsdb/fs';
import { type PeerServer, removeFolder } from '@sediment-tsdb/harness';
import { type Benchmark, type Context, NothingToMeasure } from '../context.js';
import { marker, prometheusCompaction, WITHOUT_MARKER } from '../measure/prometheus-compaction.js';
import { loggedSeconds } from '../measure/servers.js';
import { formatCount, formatShare } from '../report/figures.js';
import type { Measurement, Row } from '../results.js';
import { BLOCK_DURATION, blockMetas, fleetBlocks, writeBlock } from '../workload/blocks.js';
import { MINUTE, START } from '../workload/dataset.js';
import { checkSame, type Digest, digestDirectory } from '../workload/digest.js';
import { appendScrapes, fleetHead } from '../workload/head.js';
import type { Fixture } from '../workload/work-folder.js';

const SCRAPES = 120;
const SERIES = { tiny: 1000, quick: 20_000, full: 100_000 };
const MERGED = 'compact blocks';
const FLUSHED = 'write block|Head GC completed';

export const compaction: Benchmark = {
  summary: 'Merges of leveled, overlapping and partly deleted blocks, and head to block',
  async run(context) {
    const { blocks = 3, churn = 0, overlap = 0.5, tombstones = 0.1 } = context.settings;
    const shape = { series: context.series(SERIES), blocks, scrapes: SCRAPES, churn };
    const churned = churn > 0 ? `, ${formatShare(churn)} churn` : '';
    const size = `${blocks} blocks × ${formatCount(shape.series)} series${churned}`;
    const rows: Row[] = [];
    for (const [title, variant] of [
      ['Leveled compaction', {}],
      [`Compaction with ${formatShare(overlap)} overlap`, { overlap }],
      [`Compaction with ${formatShare(tombstones)} tombstones`, { tombstones }],
    ] as const) {
      const fixture = await fleetBlocks(context.work, { ...shape, ...variant });
      rows.push(await compareMerges(context, `${title}, ${size}`, fixture));
    }
    return [...rows, ...(await compareFlushes(context, shape.series))];
  },
  async runOn(context, original) {
    const directory = context.work.copyForeign(original, 'blocks');
    if (blockMetas(directory).length === 0)
      throw new NothingToMeasure(`${original} has no block to compact`);
    const facts = await digestDirectory(directory);
    return [await compareMerges(context, 'Compaction of your blocks', { directory, facts })];
  },
};

async function compareMerges(
  context: Context,
  title: string,
  fixture: Fixture<Digest>,
): Promise<Row> {
  const inputs = blockMetas(fixture.directory);
  const end = Math.max(...inputs.map(({ maxTime }) => maxTime));
  const markerTime = Math.ceil(end / BLOCK_DURATION) * BLOCK_DURATION;
  let blocksLeft = 0;
  const [ours, theirs] = await context.repeat(
    async (isFirst) => {
      const directory = context.work.copy(fixture.directory);
      // Neither planner touches the newest block, which for Prometheus is the marker's.
      const span = { firstScrape: 0, scrapes: 1, minTime: markerTime };
      await writeBlock(directory, marker(markerTime), span);
      const { whole } = await context.sediment.subject('compact', { directory });
      const left = listBlocks(diskFileSystem, directory);
      if (inputs.every(({ ulid }) => left.includes(ulid))) {
        throw new NothingToMeasure('no merge is due among the blocks');
      }
      blocksLeft = left.length;
      await finish('Sediment', directory, isFirst && fixture.facts);
      return whole;
    },
    context.peers.has('prometheus') &&
      (async (isFirst) => {
        const directory = context.work.copy(fixture.directory);
        // It has done the same work once it has as few blocks left.
        const isDone = (server: PeerServer): boolean =>
          loggedSeconds(server, MERGED).length > 0 &&
          listBlocks(diskFileSystem, directory).length <= blocksLeft;
        const measurement = await prometheusCompaction(directory, markerTime, MERGED, isDone);
        await finish('Prometheus', directory, isFirst && fixture.facts);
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
      'Ours is a whole process: starting Node, opening, merging, removing the inputs and closing. ' +
      "Prometheus's is only the duration that it logs for the merge.",
  };
}

async function compareFlushes(context: Context, series: number): Promise<Row[]> {
  const calls: Measurement[] = [];
  const fixture = await fleetHead(context.work, { series, scrapes: SCRAPES, intervalMs: MINUTE });
  const markerTime = START + BLOCK_DURATION - 1;
  const [ours, theirs] = await context.repeat(
    async (isFirst) => {
      const directory = context.work.copy(fixture.directory);
      await appendScrapes(directory, marker(markerTime), 0, 2);
      const { result } = await context.sediment.subject('compact', { directory });
      await finish('Sediment', withoutHead(directory), isFirst && fixture.facts);
      calls.push(result.call);
      return result.beforeCheckpoint;
    },
    context.peers.has('prometheus') &&
      (async (isFirst) => {
        const directory = context.work.copy(fixture.directory);
        const isDone = (server: PeerServer): boolean => loggedSeconds(server, FLUSHED).length > 1;
        const measurement = await prometheusCompaction(directory, markerTime, FLUSHED, isDone);
        await finish('Prometheus', withoutHead(directory), isFirst && fixture.facts);
        return measurement;
      }),
  );
  const size = `${formatCount(series)} series × ${SCRAPES}`;
  const shared = {
    unit: 'seconds',
    other: { name: 'Prometheus', runs: theirs },
    note:
      "Prometheus's is what it logs for writing the block and clearing the head, with no checkpoint " +
      'of the log. Ours includes starting a worker.',
  } as const;
  return [
    {
      ...shared,
      title: `Head to block, ${size}`,
      ours: { name: 'Sediment', runs: ours },
      target: { faster: 2 },
    },
    {
      ...shared,
      title: `Head to block and our checkpoint, ${size}`,
      ours: { name: 'Sediment', runs: calls },
    },
  ];
}

async function finish(side: string, directory: string, expected: Digest | false): Promise<void> {
  if (expected) checkSame(side, await digestDirectory(directory, WITHOUT_MARKER), expected);
  removeFolder(directory);
}

/** Leaves only the blocks, so that a check finds nothing that was not flushed. */
function withoutHead(directory: string): string {
  for (const name of ['wal', 'chunks_head']) removeFolder(join(directory, name));
  return directory;
}
