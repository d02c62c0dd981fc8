import { join } from 'node:path';
import { type BlockMeta, resolutionOf } from '@sediment-tsdb/block';
import type { TsdbError } from '@sediment-tsdb/bytes';
import { treeSize } from '@sediment-tsdb/fs';
import { CHUNKS_HEAD, LATE_LOG, MAIN_LOG } from '@sediment-tsdb/head';
import { listLog } from '@sediment-tsdb/wal';
import type { Workshop } from './maintenance/workshop.js';
import type { Store } from './store.js';

export interface BlockSummary {
  readonly ulid: string;
  readonly minTime: number;
  /** Exclusive. */
  readonly maxTime: number;
  readonly level: number;
  readonly series: number;
  readonly samples: number;
  readonly chunks: number;
  readonly bytes: number;
  /** The step in milliseconds if Thanos downsampled it, or 0. */
  readonly resolution: number;
  readonly meta: BlockMeta;
}

/**
 * What is stored, found without reading it. Times are in the stored unit. Deleted and repeated
 * samples count until they are compacted away.
 */
export interface Stats {
  /** A series counts once for the head and once for each block that has it. */
  readonly series: number;
  readonly samples: number;
  readonly bytes: number;
  readonly head: {
    readonly series: number;
    readonly samples: number;
    readonly lateSamples: number;
    /** The size of chunks_head. */
    readonly bytes: number;
    readonly minTime: number | undefined;
    readonly maxTime: number | undefined;
  };
  /** Oldest first. */
  readonly blocks: readonly BlockSummary[];
  /** Blocks that no query sees, because their meta.json cannot be read. */
  readonly unreadableBlocks: readonly { readonly ulid: string; readonly error: TsdbError }[];
  readonly log: {
    readonly bytes: number;
    readonly segments: number;
    /** Since opening. */
    readonly checkpoints: number;
    /** The failed fsync for which commits are being refused, if any. */
    readonly failure: TsdbError | undefined;
  };
  /** Counts since opening. */
  readonly compaction: {
    readonly flushes: number;
    readonly merges: number;
    readonly expiredBlocks: number;
    /** Of any background work. */
    readonly failures: number;
    readonly lastError: TsdbError | undefined;
  };
}

export function collectStats(store: Store, shop: Workshop | undefined): Stats {
  const { fs } = store.environment;
  const sizeOf = (name: string): number => treeSize(fs, join(store.directory, name));
  const status = store.head.status();
  const hasSamples = status.minTime <= status.maxTime;
  const head = {
    series: status.series,
    samples: store.head.sampleCount,
    lateSamples: status.lateSamples,
    bytes: sizeOf(CHUNKS_HEAD),
    minTime: hasSamples ? status.minTime : undefined,
    maxTime: hasSamples ? status.maxTime : undefined,
  };
  const blocks = store.blocks.live.map(({ meta, block }) => ({
    ulid: meta.ulid,
    minTime: meta.minTime,
    maxTime: meta.maxTime,
    level: meta.compaction.level,
    series: meta.stats.numSeries ?? 0,
    samples: meta.stats.numSamples ?? 0,
    chunks: meta.stats.numChunks ?? 0,
    bytes: block.sizeBytes,
    resolution: resolutionOf(meta),
    meta,
  }));
  const log = {
    bytes: sizeOf(MAIN_LOG) + sizeOf(LATE_LOG),
    segments: listLog(fs, join(store.directory, MAIN_LOG)).segments.length,
    checkpoints: shop?.counts.checkpoints ?? 0,
    failure: status.syncFailure,
  };
  const total = (key: 'series' | 'samples' | 'bytes'): number =>
    blocks.reduce((sum, block) => sum + block[key], head[key]);
  const {
    flushes = 0,
    compactions: merges = 0,
    expiredBlocks = 0,
    failures = 0,
  } = shop?.counts ?? {};
  return {
    series: total('series'),
    samples: total('samples'),
    bytes: total('bytes') + log.bytes,
    head,
    blocks,
    unreadableBlocks: [...store.blocks.unreadable].map(([ulid, error]) => ({ ulid, error })),
    log,
    compaction: { flushes, merges, expiredBlocks, failures, lastError: shop?.lastError },
  };
}
