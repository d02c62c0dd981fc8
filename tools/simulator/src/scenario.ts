import type { Database, Environment, Options, Setup } from '@sediment-tsdb/db';
import type { MemoryFileSystem } from '@sediment-tsdb/fs';
import type { Random } from '@sediment-tsdb/harness';
import type { FaultKind } from './faults.js';
import type { CrashKind, Model } from './model.js';

/** What an invariant may look at. */
export interface Inspection {
  readonly db: Database;
  readonly directory: string;
  readonly environment: Environment;
  readonly options: Options;
  readonly model: Model;
}

/** How to run the simulator with more than the bare database. */
export interface Variant {
  /** Attached at every writable open. */
  readonly extensions?: Setup['extensions'];
  /** Changes the options that the simulator drew for a writable open. */
  readonly adjustOptions?: (options: Options, random: Random) => Options;
  /** Throws if something is wrong. It runs on a sound disk, after recovery and before the end. */
  readonly invariant?: (inspection: Inspection) => void | Promise<void>;
  /** Actions to leave out, such as `delete`. */
  readonly without?: readonly string[];
  /** Asked from within each sync, which does nothing if the answer is true. */
  readonly skipsSync?: () => boolean;
  /** Told of every action and I/O call. */
  readonly trace?: (line: string) => void;
}

/** All that one life of a process starts from. */
export interface Birth {
  readonly seed: number;
  readonly memory: MemoryFileSystem;
  readonly model: Model;
  /** The crashes that led here. */
  readonly crashes: readonly CrashKind[];
  /** The clock, and a counter that makes values and block names unique. */
  readonly clock: number;
  readonly serial: number;
  /** The snapshots that may be on the disk, and whether each must be. */
  readonly snapshots: readonly Snapshot[];
  readonly steps: number;
  /** The chance of a crash point at each call that changes the disk. */
  readonly crashRate: number;
  /** One fault at the nth call, faults at random, or none. */
  readonly fault: { readonly kind: FaultKind; readonly nth: number } | 'random' | undefined;
}

export interface Snapshot {
  readonly directory: string;
  /** Throws unless the database holds what it should. Absent until the snapshot is acknowledged. */
  readonly check?: (db: Database) => void;
}

/** What a run did, to show that it reached what it is meant to. */
export type Tally = Record<string, number>;

/** Blocks are short and buffers tiny, so that a few dozen commits reach every path. */
export function drawOptions(random: Random): Options {
  const limits: Options[] = [
    { retention: 1500 },
    { retention: 4000, retentionRules: [{ match: 'odd', retention: 1000 }] },
    { retentionSize: 6000 },
  ];
  return {
    blockDuration: random.pick([500, 1000, 1000, 3000]),
    sync: random.pick(['commit', 200, 1000, '1h']),
    walCompression: random.pick(['none', 'none', 'snappy', 'snappy', 'zstd']),
    floatEncoding: random.pick(['xor', 'xor', 'xor2']),
    autoCompact: random.chance(0.6),
    ...(random.chance(0.15) && { outOfOrderWindow: random.pick([0, 400]) }),
    ...(random.chance(0.2) && random.pick(limits)),
  };
}

export function drawSizes(random: Random): Pick<Environment, 'segmentBytes' | 'headBuffers'> {
  return {
    segmentBytes: random.pick([300, 2000, 100_000]),
    headBuffers: {
      lateSamples: random.pick([4, 1000]),
      lateSamplesPerSeries: 0,
      chunkBytes: random.pick([1, 1, 100_000]),
      chunkFileBytes: random.pick([400, 100_000]),
    },
  };
}
