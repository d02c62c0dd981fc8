import { readPrecision } from '@sediment-tsdb/db';
import { type DeleteResult, deleteFromDirectory } from '@sediment-tsdb/rewrite';
import type { Command } from 'commander';
import { reportChange } from '../change-report.js';
import { OWN_DOWNSAMPLING_WARNING } from '../database.js';
import {
  addDryRun,
  addExamples,
  addJson,
  addMatch,
  type DryRunFlag,
  type JsonFlag,
  wrongCall,
} from '../flags.js';
import { withProgress } from '../progress.js';
import { addTimeRange, type TimeFlags, timeRange } from '../time-flags.js';
import { formatDuration, plural } from '../units.js';

interface Flags extends TimeFlags, DryRunFlag, JsonFlag {
  readonly match: string[];
  readonly purge?: boolean;
}

export function define(command: Command): void {
  command.argument('<dir>', 'a data directory that nothing has open').action(run);
  addTimeRange(addMatch(command, { required: true }), (reason) => {
    // A start in 1970 would delete far more than was meant.
    throw wrongCall(reason);
  });
  command.option('--purge', 'also remove all deleted samples from the disk now');
  addJson(addDryRun(command));
  addExamples(command, `delete ./data --match '{job="test"}' --max-time now-7d --purge`);
}

async function run(directory: string, flags: Flags): Promise<void> {
  const { match, purge, dryRun } = flags;
  const range = timeRange(flags, readPrecision(directory));
  const options = { ...range, purge, dryRun, ...OWN_DOWNSAMPLING_WARNING };
  const result = await withProgress((task) =>
    deleteFromDirectory(directory, match, { ...options, ...task }),
  );
  reportChange(result, flags, describe(result, flags));
}

function describe({ matched, rollups }: DeleteResult, { dryRun, purge }: Flags): string[] {
  const lines = matched
    .filter(({ series, isExact }) => series > 0 || !isExact)
    .map(({ resolution, series, samples, isExact }) => {
      const verb = `${dryRun ? 'Would delete' : 'Deleted'}${isExact ? '' : ' at least'}`;
      const step = resolution === 0 ? '' : ` downsampled to ${formatDuration(resolution)}`;
      return `${verb} ${plural(samples, 'sample')} of ${plural(series, 'series')}${step}.`;
    });
  if (lines.length === 0)
    return [rollups.removed > 0 ? 'Only roll-ups match.' : 'No sample matches.'];
  return purge
    ? lines
    : [...lines, 'They stay on the disk, hidden, until --purge or compaction removes them.'];
}
