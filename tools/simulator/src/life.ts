import { hasCode } from '@sediment-tsdb/bytes';
import type { Environment } from '@sediment-tsdb/db';
import { systemCode } from '@sediment-tsdb/fs';
import { type Random, seededRandom } from '@sediment-tsdb/harness';
import { Faults } from './faults.js';
import { type Call, FaultyDisk, isRead } from './faulty-disk.js';
import type { CrashKind, Model } from './model.js';
import { type Birth, drawSizes, type Snapshot, type Tally, type Variant } from './scenario.js';
import { VirtualLoop } from './virtual-loop.js';

/** Two levels deep, so that the making of parents is tried too. */
export const DIRECTORY = '/var/data';

/** What a crash would have left. The life that it was taken from goes on. */
export type CrashPoint = Omit<Birth, 'steps' | 'crashRate' | 'fault' | 'model'> & {
  readonly model: () => Model;
};

/** The surroundings of one process: its disk, clock and event loop, and what went wrong in them. */
export class Life {
  readonly birth: Birth;
  readonly variant: Variant;
  readonly random: Random;
  readonly loop: VirtualLoop;
  readonly disk: FaultyDisk;
  readonly faults: Faults;
  readonly model: Model;
  readonly environment: Environment;
  readonly crashPoints: CrashPoint[] = [];
  /** The last ref given for each series, however stale. */
  readonly refs: Map<number, number> = new Map();
  /** Replaced and never changed, so that crash points can share it. */
  snapshots: readonly Snapshot[];
  clock: number;
  serial: number;
  /** How many failures the user has been told of. */
  notices = 0;

  private readonly tally: Tally;
  /** Apart from `random`, so that taking a crash point does not change the run. */
  private readonly crashRandom: Random;
  private readonly violations: unknown[] = [];
  /** Whether snapshots go to the same file system. */
  private readonly canLink: boolean;
  private healedFailures = 0;

  constructor(birth: Birth, variant: Variant, tally: Tally) {
    this.birth = birth;
    this.variant = variant;
    this.tally = tally;
    this.model = birth.model;
    this.snapshots = birth.snapshots;
    this.clock = birth.clock;
    this.serial = birth.serial;
    this.random = seededRandom(birth.seed);
    const { fault } = birth;
    this.crashRandom = seededRandom(~birth.seed + (typeof fault === 'object' ? fault.nth : 0));
    this.loop = new VirtualLoop(this.random, this.random.pick([0, 0.05, 0.3]));
    this.canLink = this.random.chance(0.6);
    this.faults = new Faults(this.random);
    if (typeof fault === 'object') this.faults.arm(fault.kind, fault.nth);
    this.disk = new FaultyDisk(birth.memory);
    this.disk.intercept = (call) => this.intercept(call);
    if (variant.skipsSync !== undefined) this.disk.skipsSync = variant.skipsSync;
    this.environment = {
      fs: this.disk,
      now: () => this.clock,
      newUlid: () => String(this.nextSerial()).padStart(26, '0'),
      ...drawSizes(this.random),
    };
  }

  /** Whether a call has failed since the disk was last healed. */
  get isAiling(): boolean {
    return this.faults.failures > this.healedFailures;
  }

  nextSerial(): number {
    return ++this.serial;
  }

  count(event: string): void {
    this.tally[event] = (this.tally[event] ?? 0) + 1;
    this.variant.trace?.(`${event} (clock ${this.clock})`);
  }

  /** Ends a fault, and gives the database time to notice. From then on nothing may fail. */
  async heal(): Promise<void> {
    while (this.isAiling) {
      const { failures } = this.faults;
      this.faults.end('begun');
      await this.loop.idle();
      await this.loop.idle(60_000);
      this.healedFailures = failures;
    }
  }

  /** Runs a check of the simulator's own, which no fault disturbs. */
  unobserved<Result>(check: () => Result): Result {
    const { intercept } = this.disk;
    this.disk.intercept = () => undefined;
    try {
      return check();
    } finally {
      this.disk.intercept = intercept;
    }
  }

  /** Takes an error that reached the user. Only a failing disk excuses it. */
  notice(error: unknown): void {
    this.notices++;
    this.variant.trace?.(`told: ${error}`);
    if (!(hasCode(error, 'IO') && systemCode(error) && this.isAiling)) this.violate(error);
  }

  /** Records a broken promise from where it cannot be thrown. */
  violate(error: unknown): void {
    this.violations.push(error);
  }

  throwViolation(): void {
    if (this.violations.length > 0) throw this.violations[0];
  }

  /** A crash point between I/O calls, just after something was promised. */
  maybeCrash(): void {
    if (this.crashRandom.chance(Math.min(0.5, 20 * this.crashRate))) this.crash();
  }

  crash(wanted?: CrashKind): void {
    const { crashRandom: random, model } = this;
    const { memory } = this.disk;
    // No process can tell that the system holds pages which it will never write.
    const kind = memory.hasLostWrites
      ? 'power cut'
      : (wanted ?? (random.chance(0.35) ? 'kill' : 'power cut'));
    // Losing all that was not synced shows most faults, and is rare among random choices.
    const chooser = random.chance(0.25) ? () => 0 : random;
    const { tick } = model;
    this.variant.trace?.(`crash point ${this.crashPoints.length}: ${kind}`);
    this.crashPoints.push({
      seed: random.integer(0, 2 ** 31),
      memory: kind === 'kill' ? memory.clone() : memory.crash(chooser),
      model: () => model.afterCrash(kind, tick),
      crashes: [...this.birth.crashes, kind],
      clock: this.clock,
      serial: this.serial,
      snapshots: this.snapshots,
    });
  }

  private get crashRate(): number {
    const { crashRate, fault } = this.birth;
    // Until its fault, a life with a planned one repeats another.
    if (typeof fault === 'object') return this.faults.failures > 0 ? crashRate : 0;
    return this.isAiling ? 2 * crashRate : crashRate;
  }

  private intercept(call: Call): ReturnType<Faults['decide']> {
    if (!isRead(call) && this.crashRandom.chance(this.crashRate)) this.crash();
    if (call.name === 'link' && !this.canLink) return { code: 'EXDEV' };
    const failure = this.faults.decide(call);
    this.variant.trace?.(`  ${call.name} ${call.path} ${failure?.code ?? ''}`);
    if (failure !== undefined && call.name === 'sync') {
      // Unsynced commits are then saved block by block, and a crash can fall between two.
      for (const { group, durable } of this.model.writes) {
        if (group !== undefined && durable === Infinity) group.isAtomic = false;
      }
    }
    return failure;
  }
}
