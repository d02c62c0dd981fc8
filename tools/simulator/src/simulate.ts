import { MemoryFileSystem } from '@sediment-tsdb/fs';
import { seededRandom } from '@sediment-tsdb/harness';
import { FAULT_KINDS, type FaultKind } from './faults.js';
import { type CrashPoint, Life } from './life.js';
import { live } from './live.js';
import { Model } from './model.js';
import type { Birth, Tally, Variant } from './scenario.js';

const MAX_CRASHES_IN_A_ROW = 4;

/** A promise was broken. Running the seed again breaks it in the same way. */
export class SimulationFailure extends Error {
  constructor(place: string, cause: unknown) {
    super(`${place}: ${cause instanceof Error ? cause.message : cause}`, { cause });
  }
}

/**
 * Runs one seed: a life of random actions and faults, and from each of its crash points another
 * life, which recovers, is checked, and may crash in turn. Runs must not overlap in one process.
 */
export async function simulate(
  seed: number,
  variant: Variant = {},
  tally: Tally = {},
): Promise<Tally> {
  const fault = seed % 3 === 0 ? undefined : 'random';
  const birth = { ...firstBirth(seed), steps: 50, crashRate: 0.03, fault } as const;
  await runFamily(birth, `seed ${seed}`, variant, tally);
  return tally;
}

/** Runs one seed's actions again and again, with a fault at the first I/O call, the second... */
export async function failEachCall(
  seed: number,
  variant: Variant = {},
  tally: Tally = {},
  kinds: readonly FaultKind[] = FAULT_KINDS,
): Promise<Tally> {
  for (const kind of kinds) {
    for (let nth = 1; ; nth++) {
      const birth = { ...firstBirth(seed), steps: 20, crashRate: 0.001, fault: { kind, nth } };
      const place = `seed ${seed}, ${kind} at call ${nth}`;
      if ((await runFamily(birth, place, variant, tally)).faults.calls < nth) break;
      tally['planned faults'] = (tally['planned faults'] ?? 0) + 1;
    }
  }
  return tally;
}

function firstBirth(seed: number): Omit<Birth, 'steps' | 'crashRate' | 'fault'> {
  return {
    seed,
    memory: new MemoryFileSystem(),
    model: new Model(),
    crashes: [],
    clock: seed % 4 === 0 ? -2000 : 1_700_000_000_000,
    serial: 0,
    snapshots: [],
  };
}

/** Most lives after a crash are short. A kill leaves things unsynced, so more crashes follow it. */
function rebirth(point: CrashPoint): Birth {
  const random = seededRandom(point.seed + 1);
  const steps = random.pick([0, 0, 0, 0, 2, 5, 12]);
  const rate = point.crashes.at(-1) === 'kill' ? 0.015 : 0.002;
  return {
    ...point,
    model: point.model(),
    steps,
    crashRate: point.crashes.length < MAX_CRASHES_IN_A_ROW ? rate / point.crashes.length ** 2 : 0,
    fault: point.crashes.length === 1 && random.chance(0.15) ? 'random' : undefined,
  };
}

async function runFamily(
  birth: Birth,
  place: string,
  variant: Variant,
  tally: Tally,
): Promise<Life> {
  variant.trace?.(`== ${place}`);
  const life = new Life(birth, variant, tally);
  const onRejection = (error: unknown): void => life.violate(error);
  process.on('unhandledRejection', onRejection);
  try {
    await life.loop.run(() => live(life));
    life.throwViolation();
  } catch (error) {
    throw new SimulationFailure(place, error);
  } finally {
    process.off('unhandledRejection', onRejection);
  }
  tally['failed calls'] = (tally['failed calls'] ?? 0) + life.faults.failures;
  for (const [index, point] of life.crashPoints.entries()) {
    const kind = point.crashes.at(-1);
    await runFamily(rebirth(point), `${place}, ${kind} ${index}`, variant, tally);
    life.count('crash points');
    life.count(`${kind}s`);
    if (point.crashes.length > 1) life.count('crashes after a crash');
  }
  return life;
}
