import { readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { listBlocks } from '@sediment-tsdb/block';
import type { TsdbError } from '@sediment-tsdb/bytes';
import { type Database, open } from '@sediment-tsdb/db';
import { diskFileSystem } from '@sediment-tsdb/fs';
import { temporaryFolder, writableCopy } from '@sediment-tsdb/harness';

export const MINUTE = 60_000;

/** A directory that `fill` wrote, with the paths of its blocks in the order they were made. */
export async function directoryOf(
  fill: (db: Database, directory: string) => unknown,
): Promise<{ directory: string; blocks: string[] }> {
  const directory = temporaryFolder();
  const db = await open(directory, { autoCompact: false });
  await fill(db, directory);
  await db.close();
  const blocks = listBlocks(diskFileSystem, directory).map((name) => join(directory, name));
  return { directory, blocks };
}

let original: Promise<string> | undefined;

/** One block of three series with 100 samples each, whose values are their minutes. */
export async function threeSeries(): Promise<string> {
  original ??= writeThreeSeries();
  const block = await original;
  return join(writableCopy(dirname(block)), basename(block));
}

async function writeThreeSeries(): Promise<string> {
  const { blocks } = await directoryOf((db) => {
    for (let value = 0; value < 100; value++) {
      const timestamp = value * MINUTE;
      db.insert([
        { metric: 'load', timestamp, value },
        { metric: 'up', labels: { job: 'a' }, timestamp, value },
        { metric: 'up', labels: { job: 'b' }, timestamp, value },
      ]);
    }
    return db.flush();
  });
  return blocks[0];
}

export function flipByte(path: string, offset: number): void {
  const bytes = readFileSync(path);
  bytes[offset] ^= 0xff;
  writeFileSync(path, bytes);
}

/** Options that gather damage in `found`. */
export function damageList(): { found: TsdbError[]; onDamage(damage: TsdbError): void } {
  const found: TsdbError[] = [];
  return { found, onDamage: (damage) => found.push(damage) };
}

export function sum<Item>(items: Iterable<Item>, amount: (item: Item) => number): number {
  return Array.from(items, amount).reduce((total, number) => total + number, 0);
}
