import type { TsdbError } from '@sediment-tsdb/bytes';
import type { Interval } from '@sediment-tsdb/chunkenc';
import { type InspectOptions, type ScanOptions, unitsPerMillisecond } from '@sediment-tsdb/inspect';
import { markFailed } from '../../exit.js';
import type { JsonFlag } from '../../flags.js';
import { printJson, printLines, toJson } from '../../output.js';
import { withProgress } from '../../progress.js';
import { printable, printNote } from '../../terminal.js';
import { formatTime } from '../../units.js';
import { shortDuration } from './layout.js';

export interface InspectFlags extends JsonFlag {
  readonly usage?: boolean;
  readonly by?: string;
  readonly symbols?: boolean;
  readonly postings?: string | true;
  readonly series?: string | true;
  readonly tombstones?: boolean;
  readonly chunks?: boolean;
  readonly records?: boolean;
  readonly samples?: boolean;
  readonly limit?: number;
}

export interface ListFormat<Item> {
  readonly header?: string;
  /** What to say if there are no items. */
  readonly empty: string;
  lines(item: Item): Iterable<string>;
}

const RANKING_LENGTH = 20;
const MAX_DAMAGE_SHOWN = 20;
/** A missing chunk file fails every chunk in it, which must not crowd out other damage. */
const MAX_DAMAGE_PER_FILE = 3;

/** One run of a command that looks at a path: its flags, its output, and the damage that it met. */
export class Report {
  readonly path: string;
  readonly flags: InspectFlags;
  readonly options: InspectOptions = { onDamage: (damage) => this.addDamage(damage) };
  readonly unitsPerMillisecond: number;
  private readonly damage = new Map<string, TsdbError>();
  private hasMoreDamage = false;

  constructor(path: string, flags: InspectFlags) {
    this.path = path;
    this.flags = flags;
    this.unitsPerMillisecond = unitsPerMillisecond(path, this.options);
  }

  get rankingLength(): number {
    return this.flags.limit ?? RANKING_LENGTH;
  }

  scan<Result>(work: (options: ScanOptions) => Promise<Result>): Promise<Result> {
    return withProgress((task) => work({ ...task, ...this.options }));
  }

  /** Prints one result: as JSON with its damage, or else as the lines. */
  async show(result: object | undefined, lines: () => Iterable<string>): Promise<void> {
    const damage = Array.from(this.damage.values(), ({ code, file, offset, reason }) => ({
      code,
      file,
      offset,
      reason,
    }));
    if (this.flags.json) printJson({ ...result, damage, hasMoreDamage: this.hasMoreDamage });
    else await printLines(lines());
    this.printDamage();
  }

  /** Prints items as they are read, up to `--limit`. In JSON each takes one line. */
  async list<Item>(items: Iterable<Item>, format: ListFormat<Item>): Promise<void> {
    const { json, limit = Infinity } = this.flags;
    let count = 0;
    function* lines(): Generator<string> {
      for (const item of items) {
        if (count++ === limit) return;
        if (count === 1 && !json && format.header) yield format.header;
        yield* json ? [toJson(item)] : format.lines(item);
      }
    }
    try {
      await printLines(lines());
      if (count > limit) printNote(`Stopped at --limit ${limit}. There is more.`);
      if (count === 0 && this.damage.size === 0) printNote(format.empty);
    } finally {
      this.printDamage();
    }
  }

  /** To the unit that is stored, and always as wide. */
  exactTime(stored: number): string {
    const text = this.date(stored).replace(/(:\d\d)Z$/, '$1.000Z');
    if (this.unitsPerMillisecond === 1) return text;
    const microseconds = stored - 1000 * Math.floor(stored / 1000);
    return text.replace(/Z$/, `${String(microseconds).padStart(3, '0')}Z`);
  }

  /** `2024-01-31 12:00`, in UTC. */
  minute(stored: number): string {
    return this.date(stored).replace(/T(\d\d:\d\d).*/, ' $1');
  }

  /** `2024-01-31 12:00:00 to 14:00:00 (2h)`, in UTC. */
  period({ minTime, maxTime }: Interval): string {
    const [from, to] = [minTime, maxTime].map((time) =>
      this.date(time).replace(/T([\d:]+).*/, ' $1'),
    );
    const day = from.slice(0, from.indexOf(' ') + 1);
    const end = day !== '' && to.startsWith(day) ? to.slice(day.length) : to;
    return `${from} to ${end} (${this.duration(maxTime - minTime)})`;
  }

  /** A deleted interval, which may be open at either end. */
  deletion({ minTime, maxTime }: Interval): string {
    const [from, to] = [minTime, maxTime].map((time) => this.exactTime(time));
    return `deleted from ${minTime === -Infinity ? 'the start' : from} to ${maxTime === Infinity ? 'the end' : to}`;
  }

  duration(stored: number): string {
    return shortDuration(stored / this.unitsPerMillisecond);
  }

  private date(stored: number): string {
    return formatTime(Math.floor(stored / this.unitsPerMillisecond));
  }

  private addDamage(damage: TsdbError): void {
    markFailed();
    if (this.damage.has(damage.message)) return;
    const inFile = [...this.damage.values()].filter(({ file }) => file === damage.file);
    const hasRoom = this.damage.size < MAX_DAMAGE_SHOWN && inFile.length < MAX_DAMAGE_PER_FILE;
    if (hasRoom) this.damage.set(damage.message, damage);
    else this.hasMoreDamage = true;
  }

  /** Last, where it does not scroll away. */
  private printDamage(): void {
    for (const { code, message } of this.damage.values())
      printNote(`${code}: ${printable(message)}`);
    if (this.hasMoreDamage) printNote('There is more damage. `tsdb-cli verify` lists all of it.');
  }
}
