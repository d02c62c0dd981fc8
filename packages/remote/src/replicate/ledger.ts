import { isInOrder } from '@sediment-tsdb/block';
import { hasCode, TsdbError } from '@sediment-tsdb/bytes';
import type { ExtensionHost } from '@sediment-tsdb/db';
import { History, type SavedHistory } from '../history/history.js';
import { storedSpan } from '../history/window-reader.js';
import { PositionFile, positionPath } from '../send/position-file.js';
import { isSamePlace, type LogCursor } from './log-cursor.js';
import { isBefore } from './log-range.js';
import { LOG_NAMES, type Logs } from './logs.js';
import { summarise } from './summarise.js';

const ULID_DIGITS = '0123456789ABCDEFGHJKMNPQRSTVWXYZ';

interface SavedLedger {
  readonly name: string;
  readonly cursor: LogCursor;
  readonly history: SavedHistory;
  readonly reachedTime: number | undefined;
  readonly behindSince: number | undefined;
  readonly doubtful: number;
  readonly savedAt: number;
}

/** What one receiver still lacks: first `history`, and then the logs from `cursor` on. */
export class Ledger {
  cursor: LogCursor;
  history: History = new History();
  /** By the clock: the receiver has every commit from before it. Absent if it has all. */
  behindSince: number | undefined;

  private readonly host: ExtensionHost;
  private readonly logs: Logs;
  private readonly name: string;
  private readonly file: PositionFile<SavedLedger>;
  private savedAt: number;
  /** The time of the samples that the cursor has come to. */
  private reachedTime: number | undefined;

  constructor(host: ExtensionHost, logs: Logs, name: string) {
    this.host = host;
    this.logs = logs;
    this.name = name;
    this.file = new PositionFile(host.environment.fs, positionPath(host.directory, 'follow', name));
    this.cursor = { from: logs.ends() };
    this.savedAt = this.now();
  }

  now(): number {
    return (this.host.environment.now ?? Date.now)();
  }

  /** Notes the time of a sample that was sent. Late ones and ones from the future say nothing. */
  reach(time: number): void {
    this.reachedTime = Math.max(this.reachedTime ?? -Infinity, Math.min(time, this.now()));
  }

  /** Call it before any commit. Returns how many of the next samples may have been sent. */
  async load(sendHistory: boolean): Promise<number> {
    let saved: SavedLedger | undefined;
    try {
      saved = this.file.read();
      if (saved === undefined) {
        const stored = storedSpan(this.host.db);
        this.reachedTime = stored.maxTime + 1;
        if (sendHistory) this.history.backlog.add(stored);
      } else {
        await this.restore(saved);
      }
    } catch (error) {
      if (!hasCode(error, 'CORRUPTION')) throw error;
      this.guess(error);
    }
    if (!this.history.isEmpty || this.logs.bytesAfter(this.cursor.from) > 0) {
      this.behindSince = saved?.behindSince ?? this.savedAt;
    }
    return saved?.doubtful ?? 0;
  }

  async save(doubtful: number, isDurable = false): Promise<void> {
    const { name, cursor, reachedTime, behindSince } = this;
    const history = this.history.save();
    this.savedAt = this.now();
    const { savedAt } = this;
    const saved = { name, cursor, history, reachedTime, behindSince, doubtful, savedAt };
    await this.file.write(saved, isDurable);
  }

  /** Moves all that is unsent of both logs into the history, where series are whole and in order. */
  async leaveLogs(): Promise<void> {
    const ends = this.logs.ends();
    await summarise(this.logs, this.cursor, ends, this.history.backlog);
    this.cursor = { from: ends };
  }

  /** Goes by time, because the log can no longer tell what is unsent. */
  guess(cause: TsdbError): void {
    const { db, report } = this.host;
    const { head, blocks } = db.stats();
    const { maxTime } = storedSpan(db);
    const minTime = this.reachedTime ?? head.minTime ?? maxTime + 1;
    this.history.backlog.add({ minTime, maxTime });
    for (const { meta } of blocks) {
      if (isInOrder(meta) || creationTime(meta.ulid) < this.savedAt) continue;
      this.history.backlog.add({ minTime: meta.minTime, maxTime: meta.maxTime - 1 });
    }
    this.cursor = { from: this.logs.ends() };
    this.reachedTime = Math.max(minTime, maxTime + 1);
    const reason = `${cause.reason}. ${this.name} has lost its place in the log, and is sent all samples from ${minTime} on. If it lacks older ones, send them with \`tsdb-cli push\`.`;
    report(new TsdbError('CORRUPTION', reason, cause));
  }

  private async restore(saved: SavedLedger): Promise<void> {
    const { logs } = this;
    const { begun } = saved.cursor;
    const from = logs.clamp(saved.cursor.from);
    const isWhole = begun !== undefined && isSamePlace(logs.clamp(begun.end), begun.end);
    this.cursor = isWhole ? { from, begun } : { from };
    this.history = new History(saved.history);
    this.reachedTime = saved.reachedTime;
    this.savedAt = saved.savedAt;
    const ends = logs.ends();
    const shortened = LOG_NAMES.find((log) => isBefore(ends[log], from[log]));
    if (shortened !== undefined) {
      const file = logs.directories[shortened];
      throw new TsdbError('CORRUPTION', 'the log ends before the saved position', { file });
    }
    // A crash left segments that a checkpoint replaces, and that may name series it does not.
    if (from.main.segment <= logs.checkpoint()) await this.leaveLogs();
  }
}

function creationTime(ulid: string): number {
  const digits = [...ulid.slice(0, 10).toUpperCase()];
  return digits.reduce((time, digit) => time * 32 + ULID_DIGITS.indexOf(digit), 0);
}
