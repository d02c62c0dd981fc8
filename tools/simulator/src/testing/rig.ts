import { type Database, type Environment, type Options, openWith } from '@sediment-tsdb/db';
import { MemoryFileSystem } from '@sediment-tsdb/fs';
import { seededRandom } from '@sediment-tsdb/harness';
import { type Call, type CallName, type Failure, FaultyDisk } from '../faulty-disk.js';

export const DIRECTORY = '/data';

/** Sees every sync of every rig, so that a test can take one call site away. */
export const syncs = { isSkipped: (): boolean => false };

let blockCount = 0;

/** One process on one disk, for a scenario that is written out step by step. */
export class Rig {
  readonly disk: FaultyDisk;
  readonly environment: Environment;
  /** What was reported in the background. */
  readonly errors: Error[] = [];

  constructor(memory = new MemoryFileSystem()) {
    this.disk = new FaultyDisk(memory);
    this.disk.skipsSync = () => syncs.isSkipped();
    this.environment = { fs: this.disk, newUlid: () => String(++blockCount).padStart(26, '0') };
  }

  async open(options: Options = {}, directory = DIRECTORY): Promise<Database> {
    const defaults = { autoCompact: false, sync: '1h', blockDuration: 1000 };
    const all = { ...defaults, onError: (error: Error) => this.errors.push(error), ...options };
    return (await openWith(directory, all, { environment: this.environment })) as Database;
  }

  /** Fails the matching calls until `heal`. */
  fail(name: CallName, path: RegExp, failure: Failure = { code: 'EIO' }): void {
    this.disk.intercept = (call) => (matches(call, name, path) ? failure : undefined);
  }

  /** Fails the first call named `next` that follows a matching call. */
  failAfter(name: CallName, path: RegExp, next: CallName): void {
    this.after(name, path, (call) => {
      if (call.name !== next) return undefined;
      this.heal();
      return { code: 'EIO' };
    });
  }

  failOnce(name: CallName, path: RegExp): void {
    this.disk.intercept = (call) => {
      if (!matches(call, name, path)) return undefined;
      this.heal();
      return { code: 'EIO' };
    };
  }

  heal(): void {
    this.disk.intercept = () => undefined;
  }

  /** What is left if the process is killed just after the first matching call that `work` makes. */
  async killAfter(name: CallName, path: RegExp, work: () => unknown): Promise<Rig> {
    let killed: Rig | undefined;
    this.after(name, path, () => {
      killed ??= this.kill();
      return undefined;
    });
    await work();
    this.heal();
    if (killed === undefined) throw new Error(`nothing followed a ${name} of ${path}`);
    return killed;
  }

  /** Many outcomes of a power cut just after the last call named `name` on a matching path. */
  async cutsAfterLast(name: CallName, path: RegExp, work: () => unknown): Promise<Rig[]> {
    let last: Rig | undefined;
    let isDue = false;
    this.disk.intercept = (call) => {
      if (isDue) last = this.kill();
      isDue = matches(call, name, path);
      return undefined;
    };
    await work();
    this.heal();
    if (isDue) return this.cuts();
    if (last === undefined) throw new Error(`there was no ${name} of ${path}`);
    return last.cuts();
  }

  /** Many outcomes of a power cut now. */
  cuts(): Rig[] {
    return Array.from({ length: 60 }, (_, seed) => this.cutPower(seededRandom(seed)));
  }

  kill(): Rig {
    return new Rig(this.disk.memory.clone());
  }

  /** By default it loses all that was not synced. */
  cutPower(random: () => number = () => 0): Rig {
    return new Rig(this.disk.memory.crash(random));
  }

  /** The times of all samples that a new reader finds. */
  async times(directory = DIRECTORY): Promise<number[]> {
    const db = await this.open({ readOnly: true }, directory);
    const found = timesIn(db);
    await db.close();
    return found;
  }

  /** Every file, by its path. */
  files(directory = DIRECTORY): string[] {
    const { memory } = this.disk;
    if (!memory.stat(directory)?.isDirectory) return [directory];
    return memory.list(directory).flatMap((name) => this.files(`${directory}/${name}`));
  }

  /** Hands the calls that follow a matching one to `intercept`. */
  after(name: CallName, path: RegExp, intercept: FaultyDisk['intercept']): void {
    this.disk.intercept = (call) => {
      if (matches(call, name, path)) this.disk.intercept = intercept;
      return undefined;
    };
  }
}

/** One commit to one series. */
export function write(db: Database, ...times: number[]): void {
  db.insert(times.map((timestamp) => ({ metric: 'up', timestamp, value: timestamp })));
}

export function timesIn(db: Database): number[] {
  return [...db.select()].flatMap((series) => [...series.samples().timestamps]);
}

function matches(call: Call, name: CallName, path: RegExp): boolean {
  return call.name === name && path.test(call.path);
}
