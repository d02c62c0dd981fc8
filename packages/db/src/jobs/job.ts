import { type BlockEnvironment, type BlockMeta, OUT_OF_ORDER_HINT } from '@sediment-tsdb/block';
import type { Task } from '@sediment-tsdb/bytes';
import { compactBlocks, type MergeOptions, writeBlocks } from '@sediment-tsdb/compactor';
import { type CheckpointPlan, FrozenHead, type HeadExport } from '@sediment-tsdb/head';
import {
  type Compression,
  LogReader,
  RecordType,
  retainedRecords,
  writeCheckpoint,
} from '@sediment-tsdb/wal';
import { findBlockWindows } from './block-windows.js';

interface FlushJob {
  readonly kind: 'flush';
  readonly directory: string;
  readonly part: HeadExport;
  readonly isLate: boolean;
  readonly durations: readonly number[];
  readonly options: MergeOptions;
}

interface CompactJob {
  readonly kind: 'compact';
  readonly directory: string;
  readonly ulids: readonly string[];
  readonly options: MergeOptions;
}

interface CheckpointJob {
  readonly kind: 'checkpoint';
  readonly directory: string;
  readonly plan: CheckpointPlan;
  readonly compression: Compression;
}

/** Heavy work, as plain data that can cross to a worker thread. */
export type Job = FlushJob | CompactJob | CheckpointJob;

/** Does a job, and returns the blocks that it wrote. */
export function* performJob(environment: BlockEnvironment, job: Job): Task<BlockMeta[]> {
  switch (job.kind) {
    case 'flush':
      return yield* flush(environment, job);
    case 'compact': {
      const merged = yield* compactBlocks(environment, job.directory, job.ulids, job.options);
      return merged === undefined ? [] : [merged];
    }
    case 'checkpoint': {
      const records = checkpointRecords(environment, job);
      yield* writeCheckpoint(
        environment.fs,
        job.directory,
        job.plan.through,
        records,
        job.compression,
      );
      return [];
    }
  }
}

/** The memory that a worker can take over instead of copying. */
export function transferables(job: Job): ArrayBuffer[] {
  if (job.kind !== 'flush') return [];
  return Object.values(job.part.data)
    .filter((value) => ArrayBuffer.isView(value))
    .map((view) => view.buffer as ArrayBuffer);
}

function* flush(environment: BlockEnvironment, job: FlushJob): Task<BlockMeta[]> {
  const source = new FrozenHead(environment.fs, job.part);
  try {
    const ranges = yield* findBlockWindows(source, job.part.range, job.durations);
    const hints = job.isLate ? [OUT_OF_ORDER_HINT] : [];
    return yield* writeBlocks(environment, job.directory, source, {
      ...job.options,
      ranges,
      hints,
    });
  } finally {
    source.close();
  }
}

function* checkpointRecords(
  { fs }: BlockEnvironment,
  { directory, plan }: CheckpointJob,
): Generator<Uint8Array | undefined> {
  const reader = new LogReader(fs, directory, { through: plan.through });
  const rule = { refs: plan.refs.sort(), minTime: plan.minTime, exemplarMinTime: Infinity };
  for (const record of retainedRecords(reader, rule)) {
    yield record?.[0] === RecordType.metadata ? undefined : record;
  }
  yield* plan.annotations;
}
