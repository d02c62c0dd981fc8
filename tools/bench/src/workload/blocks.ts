import { join } from 'node:path';
import {
  Block,
  type BlockMeta,
  BlockWriter,
  listBlocks,
  readBlockMeta,
} from '@sediment-tsdb/block';
import { runTask } from '@sediment-tsdb/bytes';
import { encodeChunks, SampleBuffer } from '@sediment-tsdb/chunkenc';
import { diskFileSystem as fs, treeSize } from '@sediment-tsdb/fs';
import { Matcher } from '@sediment-tsdb/labels';
import { type Dataset, HOUR, isInShare, START } from './dataset.js';
import { type Digest, digestDirectory } from './digest.js';
import { Fleet } from './fleet.js';
import type { Fixture, WorkFolder } from './work-folder.js';

export const BLOCK_DURATION: number = 2 * HOUR;

export interface BlocksShape {
  readonly series: number;
  readonly blocks: number;
  /** Of each series in each block. */
  readonly scrapes: number;
  /** The share of instances that are new in each block. */
  readonly churn?: number;
  /** The share of each block's time that the next block holds too, with the same samples. */
  readonly overlap?: number;
  /** The share of series that have the middle half of each block deleted. */
  readonly tombstones?: number;
}

export interface BlockSpan {
  readonly firstScrape: number;
  readonly scrapes: number;
  readonly minTime: number;
}

/** Two-hour blocks of a fleet from `START` on, and the digest of what a query finds in them. */
export function fleetBlocks(work: WorkFolder, shape: BlocksShape): Promise<Fixture<Digest>> {
  const { series, blocks, scrapes, churn = 0, overlap = 0, tombstones = 0 } = shape;
  const name = ['blocks', series, blocks, scrapes, churn, overlap, tombstones].join('-');
  const intervalMs = BLOCK_DURATION / scrapes;
  return work.fixture(name, async (directory) => {
    for (let generation = 0; generation < blocks; generation++) {
      const fleet = new Fleet({ series, intervalMs, churn, generation });
      const firstScrape = generation * Math.round(scrapes * (1 - overlap));
      const minTime = START + firstScrape * intervalMs;
      const { ulid } = await writeBlock(directory, fleet, { firstScrape, scrapes, minTime });
      if (tombstones > 0) await deleteShare(join(directory, ulid), fleet, tombstones);
    }
    return digestDirectory(directory);
  });
}

export async function writeBlock(
  directory: string,
  dataset: Dataset,
  { firstScrape, scrapes, minTime }: BlockSpan,
): Promise<BlockMeta> {
  const writer = new BlockWriter({ fs }, directory);
  const samples = new SampleBuffer(scrapes);
  for (const series of dataset.inLabelOrder()) {
    samples.truncate(0);
    for (let scrape = firstScrape; scrape < firstScrape + scrapes; scrape++) {
      samples.push(dataset.time(series, scrape), dataset.value(series, scrape));
    }
    const labels = dataset.labels(series);
    const list: string[] = [];
    for (const name in labels) list.push(name, labels[name]);
    writer.addSeries(list, encodeChunks(samples));
  }
  const meta = await runTask(writer.finish({ minTime, maxTime: minTime + BLOCK_DURATION }));
  if (meta === undefined) throw new Error('a block needs at least one series');
  return meta;
}

/** Oldest first. */
export function blockMetas(directory: string): BlockMeta[] {
  return listBlocks(fs, directory)
    .map((ulid) => readBlockMeta(fs, join(directory, ulid)))
    .sort((a, b) => a.minTime - b.minTime);
}

/** The size of the blocks' indexes and chunks. A meta.json grows with its block's history. */
export function blockBytes(directory: string): number {
  return listBlocks(fs, directory)
    .flatMap((ulid) => ['index', 'chunks'].map((name) => treeSize(fs, join(directory, ulid, name))))
    .reduce((sum, bytes) => sum + bytes, 0);
}

async function deleteShare(blockDirectory: string, fleet: Fleet, share: number): Promise<void> {
  const pods = fleet.instances.filter((_, index) => isInShare(index, share)).map(({ pod }) => pod);
  const block = Block.open(fs, blockDirectory);
  const minTime = block.meta.minTime + BLOCK_DURATION / 4;
  const range = { minTime, maxTime: minTime + BLOCK_DURATION / 2 };
  await runTask(block.delete([new Matcher('pod', '=~', pods.join('|'))], range));
  block.close();
}
