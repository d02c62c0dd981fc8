import type { Random } from '@sediment-tsdb/harness';
import type { Call, CallName, Failure } from './faulty-disk.js';

/**
 * - `once`: one call fails with EIO, and a write leaves nothing.
 * - `short write`: one call fails with ENOSPC, and a write leaves a part.
 * - `full disk`: from then on every call that needs space fails with ENOSPC.
 * - `dead disk`: from then on every call fails with EIO.
 * - `stuck call`: from then on every call of that name fails with EIO.
 */
export const FAULT_KINDS = ['once', 'short write', 'full disk', 'dead disk', 'stuck call'] as const;
export type FaultKind = (typeof FAULT_KINDS)[number];

const NEEDS_SPACE: readonly CallName[] = ['create', 'makeDirectory', 'link', 'write'];

/** Decides which calls fail. */
export class Faults {
  /** The calls so far, and those of them that failed. */
  calls = 0;
  failures = 0;
  failedSyncs = 0;
  /**
   * Failed removals of an unfinished block. After a cancel the user need not hear of one, since the
   * next round or open tries again, and the checks of the disk see that the folder goes.
   */
  failedCleanUps = 0;

  private readonly random: Random;
  private plan: { kind: FaultKind; countdown: number; only?: CallName; first?: Call } | undefined;

  constructor(random: Random) {
    this.random = random;
  }

  /** Starts the fault at the nth call from now, counting those named `only` if it is given. */
  arm(kind: FaultKind, nth: number, only?: CallName): void {
    this.plan = { kind, countdown: nth, only };
  }

  /** Ends a fault that has begun, or with `pending` one that is yet to begin too. */
  end(which: 'begun' | 'pending'): void {
    if (which === 'pending' || this.plan?.first !== undefined) this.plan = undefined;
  }

  decide(call: Call): Failure | undefined {
    this.calls++;
    const failure = this.failureOf(call);
    if (failure !== undefined) this.failures++;
    if (failure !== undefined && call.name === 'sync') this.failedSyncs++;
    if (failure !== undefined && call.name === 'remove' && call.path.includes('.tmp-for-creation'))
      this.failedCleanUps++;
    return failure;
  }

  private failureOf(call: Call): Failure | undefined {
    const { plan } = this;
    if (plan === undefined) return undefined;
    const isFirst = plan.first === undefined;
    if (isFirst && ((plan.only ?? call.name) !== call.name || --plan.countdown > 0)) {
      return undefined;
    }
    plan.first ??= call;
    switch (plan.kind) {
      case 'once':
        return isFirst ? { code: 'EIO' } : undefined;
      case 'short write':
        return isFirst ? { code: 'ENOSPC', share: this.random() } : undefined;
      case 'full disk':
        if (isFirst) return { code: 'ENOSPC', share: this.random() };
        return NEEDS_SPACE.includes(call.name) ? { code: 'ENOSPC' } : undefined;
      case 'dead disk':
        return { code: 'EIO' };
      case 'stuck call':
        return call.name === plan.first.name ? { code: 'EIO' } : undefined;
    }
  }
}
