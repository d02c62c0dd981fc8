import { TsdbError } from '@sediment-tsdb/bytes';
import type { ExtensionHost } from '@sediment-tsdb/db';
import type { Failure } from '../send/connection.js';
import type { SendPolicy } from '../send/sender.js';

const QUIET_MS = 60_000;

/** Tells the user what goes wrong with one receiver, without flooding a log. It never gives up. */
export class Reporter implements SendPolicy {
  readonly isBackground = true;
  failures = 0;
  lastError: TsdbError | undefined;
  private readonly host: ExtensionHost;
  private readonly reportedAt = new Map<string, number>();

  constructor(host: ExtensionHost) {
    this.host = host;
  }

  onFailure({ error, isTransient }: Failure, failuresInARow: number): void {
    this.failures++;
    this.lastError = error;
    if (!isTransient) this.report('setup', error);
    else if (failuresInARow === 1) this.host.logger.warn(`${error.message}. Trying again.`);
  }

  onRefusal(error: TsdbError): void {
    this.report('refusal', error);
  }

  /** A failure on this side, such as of the disk. */
  onLocalFailure(cause: unknown): void {
    this.failures++;
    const isOurs = cause instanceof TsdbError;
    this.report('local', isOurs ? cause : new TsdbError('IO', `replication: ${cause}`, { cause }));
  }

  private report(kind: string, error: TsdbError): void {
    this.lastError = error;
    const now = performance.now();
    if (now - (this.reportedAt.get(kind) ?? -Infinity) < QUIET_MS) return;
    this.reportedAt.set(kind, now);
    this.host.report(error);
  }
}
