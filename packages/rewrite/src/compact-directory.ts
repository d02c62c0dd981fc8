import type { RollupTier } from '@sediment-tsdb/analytics';
import { TsdbError } from '@sediment-tsdb/bytes';
import type { Options } from '@sediment-tsdb/db';
import type { Change } from './change.js';
import { checkOptionNames, type MaintenanceOptions, maintain } from './workplace.js';

export interface CompactDirectoryOptions
  extends MaintenanceOptions,
    Pick<Options, 'retention' | 'retentionSize' | 'retentionRules' | 'blockDuration'> {
  /** Also flushes the head, and merges into as few blocks as the limits allow. */
  readonly all?: boolean;
  /**
   * The tiers into which retention summarises what it removes. A directory that has roll-ups
   * refuses `retention` and `retentionSize` without them.
   */
  readonly rollups?: readonly RollupTier[];
}

export interface CompactDirectoryResult extends Change {
  /** The names of the blocks that could not be read or merged. `failures` says why. */
  readonly skipped: readonly string[];
}

/** Does the retention, flushing and merging that is due in a directory that nobody has open. */
export async function compactDirectory(
  directory: string,
  options: CompactDirectoryOptions = {},
): Promise<CompactDirectoryResult> {
  const { all, retention, retentionSize, retentionRules, blockDuration, rollups } = options;
  const settings = { retention, retentionSize, retentionRules, blockDuration, rollups };
  checkOptionNames(options, ['all', ...Object.keys(settings)]);
  return await maintain(directory, options, (place) => {
    if ((retention || retentionSize) && rollups === undefined && place.rollups.length > 0) {
      const reason =
        'it keeps roll-ups of what retention removes. Give their tiers: the `rollups` option, or ' +
        'flags such as --rollup 5m=90d --rollup 1h.';
      throw new TsdbError('INVALID_ARGUMENT', reason, { file: place.directory });
    }
    return place.open(settings, async (db) => {
      const before = db.stats();
      const { skipped } = await db.compact({ all, ...place.task });
      // Rules hide samples only while they are in force, which ends with this call.
      if (retentionRules?.length && skipped.length === 0) await db.purge(place.task);
      const names = [...before.unreadableBlocks, ...skipped].map(({ ulid }) => ulid);
      return { ...place.change(before, db.stats()), skipped: names };
    });
  });
}
