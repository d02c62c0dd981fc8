import { join } from 'node:path';
import { type BlockMeta, isInOrder, listBlocks, readBlockMeta } from '@sediment-tsdb/block';
import { runTask, type Task } from '@sediment-tsdb/bytes';
import type { Interval } from '@sediment-tsdb/chunkenc';
import { LATE_LOG, MAIN_LOG } from '@sediment-tsdb/head';
import { SampleBatch } from '@sediment-tsdb/wal';
import { findGaps, findOverlaps, type Overlap, type Period, toPeriod } from './coverage.js';
import { listSizes, type NamedSize, sumBytes } from './describe-block.js';
import { unitsPerMillisecond } from './identify.js';
import { Inspection, type ScanOptions } from './inspection.js';
import { readRecord } from './log/describe-log.js';
import { LogWalk } from './log/log-walk.js';
import { SeriesAliases } from './log/series-aliases.js';

export interface ListedBlock {
  readonly meta: BlockMeta;
  readonly sizeBytes: number;
  /** A block that names this one as its parent. The next writer then removes this one. */
  readonly replacedBy?: string;
}

/** The samples in a log that replay takes, before deletions and repeats are taken out. */
export interface LoggedSamples extends Interval {
  readonly series: number;
  readonly samples: number;
}

export interface DirectoryDescription {
  readonly sizeBytes: number;
  /** Oldest first. */
  readonly blocks: readonly ListedBlock[];
  /** All else in the directory, blocks with no sound meta.json included. */
  readonly others: readonly NamedSize[];
  /** What `wal` has from the end of the blocks on. */
  readonly head?: LoggedSamples;
  /** What `wbl` has. */
  readonly late?: LoggedSamples;
  /** Periods of more than five minutes that no block and no log covers. */
  readonly gaps: readonly Period[];
  readonly overlaps: readonly Overlap[];
}

/** A block starts at its first sample, so a scrape interval may lie between it and the last. */
const GAP_TOLERANCE_MS = 5 * 60_000;

/** The blocks and logs of a data directory, and how they cover time. It reads the whole log. */
export function describeDirectory(
  directory: string,
  options?: ScanOptions,
): Promise<DirectoryDescription> {
  const tolerance = GAP_TOLERANCE_MS * unitsPerMillisecond(directory, options);
  return runTask(describe(new Inspection(options), directory, tolerance), options);
}

function* describe(
  inspection: Inspection,
  directory: string,
  gapTolerance: number,
): Task<DirectoryDescription> {
  const { fs } = inspection;
  const entries = listSizes(inspection, directory);
  const blockNames = new Set(listBlocks(fs, directory));
  const found: ListedBlock[] = [];
  const others: NamedSize[] = [];
  for (const entry of entries) {
    const path = join(directory, entry.name);
    const meta = blockNames.has(entry.name)
      ? inspection.attempt(() => fs.stat(path) && readBlockMeta(fs, path))
      : undefined;
    if (meta === undefined) others.push(entry);
    else found.push({ meta, sizeBytes: entry.bytes });
    yield;
  }

  const blocks = markReplaced(found).sort((a, b) => a.meta.minTime - b.meta.minTime);
  const live = blocks.filter(({ replacedBy }) => !replacedBy).map(({ meta }) => meta);
  const floor = live
    .filter(isInOrder)
    .reduce((end, meta) => Math.max(end, meta.maxTime), -Infinity);
  const aliases = new SeriesAliases();
  const head = yield* countSamples(inspection, join(directory, MAIN_LOG), aliases, floor);
  const late = yield* countSamples(inspection, join(directory, LATE_LOG), aliases, -Infinity);
  const logged = [head, late].filter((log) => log !== undefined).map(toPeriod);
  return {
    sizeBytes: sumBytes(entries),
    blocks,
    others,
    head,
    late,
    gaps: findGaps([...live, ...logged], gapTolerance),
    overlaps: findOverlaps(live),
  };
}

function markReplaced(blocks: readonly ListedBlock[]): ListedBlock[] {
  const children = new Map<string, string>();
  for (const { meta } of blocks) {
    for (const { ulid } of meta.compaction.parents ?? []) {
      if (ulid !== meta.ulid) children.set(ulid, meta.ulid);
    }
  }
  return blocks.map((block) => ({ ...block, replacedBy: children.get(block.meta.ulid) }));
}

function* countSamples(
  inspection: Inspection,
  directory: string,
  aliases: SeriesAliases,
  floor: number,
): Task<LoggedSamples | undefined> {
  const walk = new LogWalk(inspection, directory);
  const batch = new SampleBatch();
  const tally = { minTime: Infinity, maxTime: -Infinity, samples: 0 };
  const refs = new Set<number>();
  for (const file of walk.files.filter(({ role }) => role !== 'leftover')) {
    for (const record of walk.records(file)) {
      yield walk.progress(record);
      const info = readRecord(inspection, record, batch);
      if (info === undefined) continue;
      aliases.learn(info.entries);
      const { timestamps } = batch.samples;
      for (let i = 0; i < batch.length; i++) {
        if (timestamps[i] < floor) continue;
        tally.minTime = Math.min(tally.minTime, timestamps[i]);
        tally.maxTime = Math.max(tally.maxTime, timestamps[i]);
        tally.samples++;
        refs.add(batch.refs[i]);
      }
    }
  }
  const series = new Set(Array.from(refs, (ref) => aliases.resolve(ref)));
  return tally.samples === 0 ? undefined : { ...tally, series: series.size };
}
