import { describePoint, type Point, STALE } from './values.js';

export type CrashKind = 'kill' | 'power cut';

/** The writes that are kept or lost together. */
export interface Group {
  isAtomic: boolean;
}

/** A point, and the ticks at which the promises about it changed. `Infinity` is never. */
export interface Write extends Point {
  readonly group: Group | undefined;
  /** It may be seen. */
  begun: number;
  /** It must be seen, also after a kill. */
  acknowledged: number;
  /** It must be seen after a power cut. */
  durable: number;
  /** It need no longer be seen: a deletion has begun, or it is old enough for retention. */
  doomed: number;
  /** It must never be seen again. */
  gone: number;
}

type Stage = 'begun' | 'acknowledged' | 'durable' | 'doomed' | 'gone';
export type Filter = (write: Write) => boolean;

/** The ticks between which a reader took its view. */
export interface Span {
  readonly from: number;
  readonly to: number;
}

/** What the database should hold: a list of every write, and nothing more. */
export class Model {
  writes: Write[] = [];
  tick = 0;

  get present(): Span {
    return { from: this.tick, to: this.tick };
  }

  add(point: Point, group: Group | undefined): Write {
    const write = {
      series: point.series,
      time: point.time,
      code: point.code,
      isExemplar: point.isExemplar,
      group,
      begun: Infinity,
      acknowledged: Infinity,
      durable: Infinity,
      doomed: Infinity,
      gone: Infinity,
    };
    this.writes.push(write);
    return write;
  }

  /** Moves writes to a stage, unless they have reached it. */
  mark(stage: Stage, which: Filter | readonly Write[]): void {
    this.tick++;
    for (const write of typeof which === 'function' ? this.writes.filter(which) : which) {
      write[stage] = Math.min(write[stage], this.tick);
    }
  }

  /** The model for what a crash at `tick` left. */
  afterCrash(kind: CrashKind, tick: number): Model {
    const model = new Model();
    const by = (stage: number): number => (stage <= tick ? 0 : Infinity);
    model.writes = this.writes
      .filter(({ begun, gone }) => begun <= tick && gone > tick)
      .map((write) => ({
        ...write,
        begun: 0,
        acknowledged: by(kind === 'kill' ? write.acknowledged : write.durable),
        durable: by(write.durable),
        doomed: by(write.doomed),
        gone: Infinity,
      }));
    return model;
  }

  /** Throws unless `points` is a possible answer to a query for the writes that `covers` picks. */
  check(points: readonly Point[], { from, to }: Span, covers: Filter = () => true): void {
    const seen = new Map(points.map((point) => [cellOf(point), point]));
    if (seen.size < points.length) throw new Error('a result holds the same point twice');
    const unexplained = new Set(points);
    const shown = new Set<Group | undefined>();
    const lacking: Write[] = [];
    for (const write of this.writes) {
      if (write.begun > to || write.gone <= from || !covers(write)) continue;
      const point = seen.get(cellOf(write));
      if (point?.code === write.code) {
        unexplained.delete(point);
        shown.add(write.group);
      } else if (write.doomed > to && (point === undefined || point.code < write.code)) {
        if (write.acknowledged <= from) throw new Error(`${describePoint(write)} is lost`);
        lacking.push(write);
      }
    }
    for (const point of unexplained) {
      throw new Error(`${describePoint(point)} was deleted, refused or never written`);
    }
    const torn = lacking.find(({ group }) => group?.isAtomic && shown.has(group));
    if (torn !== undefined) throw new Error(`a commit is there without ${describePoint(torn)}`);
  }

  /** Takes what a writer found on opening as final: it must neither lose it nor find more later. */
  settle(points: readonly Point[]): void {
    const seen = new Map(points.map((point) => [cellOf(point), point.code]));
    const found = (write: Write): number => seen.get(cellOf(write)) ?? STALE - 1;
    const open = this.writes.filter(
      (write) => write.acknowledged === Infinity && write.doomed === Infinity,
    );
    this.mark(
      'acknowledged',
      open.filter((write) => write.begun < Infinity && found(write) === write.code),
    );
    this.mark(
      'gone',
      open.filter((write) => found(write) < write.code),
    );
    this.mark('durable', (write) => write.acknowledged < Infinity);
  }
}

/** Samples of one series and time compete for a cell. Each exemplar has its own. */
function cellOf({ series, time, code, isExemplar }: Point): number {
  return isExemplar ? code + 0.5 : time * 1024 + series;
}
