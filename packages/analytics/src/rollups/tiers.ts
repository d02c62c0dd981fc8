import { TsdbError } from '@sediment-tsdb/bytes';
import { checkKeys, type Duration, invalid, type Options } from '@sediment-tsdb/db';
import { parseDuration } from '@sediment-tsdb/labels';
import { formatStep, parseSpan } from '../steps.js';

export interface RollupTier {
  /** A multiple of the step before it. */
  readonly step: Duration;
  /** The age at which samples move to the next tier, or go. Default, for the last tier: none. */
  readonly retention?: Duration;
}

/** A checked tier. No limit is `Infinity`. */
export interface Tier {
  readonly stepMs: number;
  readonly retentionMs: number;
}

export function resolveTiers(list: readonly RollupTier[]): Tier[] {
  if (!Array.isArray(list)) {
    throw invalid('rollups', list, "an array such as [{ step: '5m', retention: '90d' }]");
  }
  const tiers: Tier[] = [];
  for (const tier of list as readonly RollupTier[]) {
    checkKeys('roll-up field', tier, ['step', 'retention']);
    const stepMs = parseSpan('the step of a roll-up', tier.step);
    const name = `the retention of the ${formatStep(stepMs)} roll-up`;
    const isEndless = tier.retention === undefined || tier.retention === Infinity;
    const retentionMs = isEndless ? Infinity : parseSpan(name, tier.retention);
    const before = tiers.at(-1);
    if (before !== undefined) {
      const step = formatStep(before.stepMs);
      if (stepMs <= before.stepMs || stepMs % before.stepMs !== 0) {
        throw invalid('the step of a roll-up', tier.step, `a multiple of ${step}, the one before`);
      }
      if (before.retentionMs === Infinity) {
        throw invalid(`the retention of the ${step} roll-up`, undefined, 'set, as another follows');
      }
      if (retentionMs <= before.retentionMs) {
        throw invalid(name, tier.retention, `longer than that of the ${step} roll-up`);
      }
    }
    tiers.push({ stepMs, retentionMs });
  }
  return tiers;
}

/** Refuses tiers that no sample would ever stay in. */
export function checkRawRetention([first]: readonly Tier[], options: Options): void {
  if (first === undefined || options.readOnly) return;
  const { retention = 0, retentionSize = 0 } = options;
  const rawMs = retention === Infinity ? 0 : parseDuration(retention);
  if (rawMs === 0 && (retentionSize === 0 || retentionSize === Infinity)) {
    const reason = 'roll-ups are made as raw samples expire, and here none do';
    throw new TsdbError('INVALID_ARGUMENT', `${reason}. Add a retention, such as retention: '7d'.`);
  }
  if (first.retentionMs <= rawMs) {
    const name = `the retention of the ${formatStep(first.stepMs)} roll-up`;
    throw invalid(name, formatStep(first.retentionMs), `above the raw ${formatStep(rawMs)}`);
  }
}
