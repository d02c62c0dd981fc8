import { hasCode, runTask, TsdbError } from '@sediment-tsdb/bytes';
import type { ExtensionHost } from '@sediment-tsdb/db';
import { pause } from '../http/retry.js';
import { timeOrder } from '../send/parcel.js';
import { SavePace } from '../send/save-pace.js';
import { type SendCounts, Sender } from '../send/sender.js';
import type { Target } from '../send/target.js';
import { Alarm } from './alarm.js';
import { Ledger } from './ledger.js';
import { hasRecordsBetween } from './log-cursor.js';
import { LOG_START } from './log-range.js';
import type { LogName, Logs, Positions } from './logs.js';
import { Reporter } from './reporter.js';
import { RoundReader } from './round.js';

/** Commits that follow each other within this time share a request. */
const GATHER_MS = 200;
/** How long a flush and `close` wait for a receiver that is answering. */
const REMOVAL_WAIT_MS = 2000;
const CLOSE_WAIT_MS = 5000;
const POLL_MS = 5;
const LOCAL_RETRY_MS = 1000;

/** One receiver in `stats().remoteWrite`. Counts are since opening. */
export interface RemoteWriteStats extends SendCounts {
  readonly name: string;
  /** Catching up is sending from blocks what the log no longer has. */
  readonly state: 'following' | 'catching-up' | 'retrying';
  /** The receiver has every commit that is older than this. It is 0 only if it has all. */
  readonly lagMs: number;
  /** Of the logs, as they are stored. */
  readonly pendingBytes: number;
  /** While it is catching up, the time of the samples that it has come to. */
  readonly catchUpTime: number | undefined;
  readonly failures: number;
  readonly lastError: TsdbError | undefined;
}

/** Keeps one receiver up to date. */
export class Follower {
  readonly ledger: Ledger;
  readonly target: Target;
  private readonly host: ExtensionHost;
  private readonly logs: Logs;
  private readonly reporter: Reporter;
  private readonly sender: Sender;
  private readonly pace: SavePace;
  private readonly reader: RoundReader;
  private readonly alarm = new Alarm();
  private running: { stop: AbortController; ended: Promise<void> } | undefined;
  /** The time of the first commit since the ends of the logs were last looked up. */
  private unseenSince: number | undefined;
  /** A log that has failed is being replaced. The next commit shows that this is done. */
  private awaitsNewLog = false;

  constructor(host: ExtensionHost, logs: Logs, target: Target) {
    this.host = host;
    this.logs = logs;
    this.target = target;
    this.ledger = new Ledger(host, logs, target.name);
    this.reporter = new Reporter(host);
    this.sender = new Sender(target, this.reporter);
    this.pace = new SavePace(this.sender);
    this.reader = new RoundReader(logs);
  }

  /** Makes the position durable, so that no commit from now on can be missed. */
  async open(sendHistory: boolean): Promise<void> {
    this.sender.doubtful = await this.ledger.load(sendHistory);
    await this.ledger.save(this.pace.maxUnsaved, true);
  }

  start(): void {
    const stop = new AbortController();
    this.running = { stop, ended: this.run(stop.signal) };
  }

  afterCommit(): void {
    this.awaitsNewLog = false;
    if (this.unseenSince !== undefined) return;
    this.unseenSince = this.ledger.now();
    this.ledger.behindSince ??= this.unseenSince;
    this.alarm.ringIn(GATHER_MS);
  }

  /** Resolves once it no longer needs the segments. A failure here must not fail the flush. */
  async beforeLogRemoval(log: LogName, through: number): Promise<void> {
    const { ledger } = this;
    const isPast = (): boolean => ledger.cursor.from[log].segment > through;
    const hasFailed = this.logs.ends()[log].segment === through;
    if (!hasFailed) await this.waitFor(() => isPast() || !ledger.history.isEmpty, REMOVAL_WAIT_MS);
    // The saved position may be a little older than the cursor.
    await this.stop();
    try {
      if (!isPast() && !(this.awaitsNewLog && log === 'late')) await this.leaveLogs();
      if (hasFailed) {
        const next = log === 'late' ? LOG_START : { segment: through + 1, offset: 0 };
        ledger.cursor = { from: { ...ledger.cursor.from, [log]: next } };
        this.awaitsNewLog = true;
      }
      await ledger.save(this.pace.maxUnsaved, true);
    } catch (error) {
      if (!hasCode(error, 'CLOSED')) this.reporter.onLocalFailure(error);
    }
    this.start();
  }

  /** Gives a receiver that is answering a moment to get the rest. */
  async drain(): Promise<void> {
    const { ledger } = this;
    const isDone = (): boolean => ledger.behindSince === undefined || !ledger.history.isEmpty;
    await this.waitFor(() => isDone() || this.awaitsNewLog, CLOSE_WAIT_MS);
    this.running?.stop.abort();
  }

  async close(): Promise<void> {
    await this.stop();
    this.sender.connection.close();
    await this.ledger.save(this.sender.doubtful, true);
  }

  stats(): RemoteWriteStats {
    const { ledger, sender, reporter } = this;
    const { history, behindSince } = ledger;
    const activity = history.isEmpty ? 'following' : 'catching-up';
    return {
      name: this.target.name,
      state: sender.connection.failuresInARow > 0 ? 'retrying' : activity,
      lagMs: behindSince === undefined ? 0 : Math.max(1, ledger.now() - behindSince),
      pendingBytes: this.logs.bytesAfter(ledger.cursor.from),
      catchUpTime: history.isEmpty ? undefined : history.minTime,
      ...sender.counts,
      failures: reporter.failures,
      lastError: reporter.lastError,
    };
  }

  private async stop(): Promise<void> {
    this.running?.stop.abort();
    await this.running?.ended;
  }

  private async waitFor(isDone: () => boolean, limitMs: number): Promise<void> {
    const deadline = performance.now() + limitMs;
    while (!isDone() && this.sender.connection.isResponsive && performance.now() < deadline) {
      this.alarm.ringIn(0);
      await pause(POLL_MS, undefined);
    }
  }

  private async run(signal: AbortSignal): Promise<void> {
    const { ledger, host, sender } = this;
    while (!signal.aborted) {
      try {
        await ledger.history.send(host.db, sender, signal, () => this.saveIfDue());
        await this.followLogs(signal);
        if (ledger.history.isEmpty) await this.alarm.wait(signal);
      } catch (error) {
        if (hasCode(error, 'ABORTED', 'CLOSED')) return;
        this.reporter.onLocalFailure(error);
        await pause(LOCAL_RETRY_MS, signal, true).catch(() => undefined);
      }
    }
  }

  /** Sends all that has been committed so far. */
  private async followLogs(signal: AbortSignal): Promise<void> {
    const { ledger } = this;
    const until = this.logs.ends();
    this.unseenSince = undefined;
    try {
      while (!this.awaitsNewLog && hasRecordsBetween(ledger.cursor.from, until)) {
        await this.sendRound(until, signal);
      }
      ledger.behindSince = this.unseenSince;
    } catch (error) {
      if (!hasCode(error, 'CORRUPTION')) throw error;
      ledger.guess(error);
    }
    await ledger.save(this.pace.maxUnsaved);
  }

  private async sendRound(until: Positions, signal: AbortSignal): Promise<void> {
    const { ledger, sender } = this;
    const { from, begun } = ledger.cursor;
    const reading = begun
      ? this.reader.read(from, begun.end, Infinity)
      : this.reader.read(from, until, this.target.batchSize);
    const { batch, annotations, end } = await runTask(reading, { signal });
    const refs = new Set(batch.refs.subarray(0, batch.length));
    const labels = await this.logs.catalog.resolve([...refs, ...annotations.map(({ ref }) => ref)]);
    for (const ref of refs) {
      if (labels.has(ref)) continue;
      const file = this.logs.directories.main;
      throw new TsdbError('CORRUPTION', `no record names the series ${ref}`, { file });
    }
    const order = timeOrder(batch);
    await sender.send({ batch, order, labels }, begun?.done ?? 0, signal, (done) => {
      ledger.cursor = { from, begun: { end, done } };
      ledger.reach(batch.samples.timestamps[order[done - 1]]);
      return this.saveIfDue();
    });
    await sender.sendAnnotations(annotations, labels, signal);
    ledger.cursor = { from: end };
  }

  private async leaveLogs(): Promise<void> {
    try {
      await this.ledger.leaveLogs();
    } catch (error) {
      if (!hasCode(error, 'CORRUPTION')) throw error;
      this.ledger.guess(error);
    }
  }

  private async saveIfDue(): Promise<void> {
    try {
      if (this.pace.isDue()) await this.ledger.save(this.pace.maxUnsaved);
    } catch (error) {
      // With the disk full, a copy elsewhere matters all the more.
      this.reporter.onLocalFailure(error);
    }
  }
}
