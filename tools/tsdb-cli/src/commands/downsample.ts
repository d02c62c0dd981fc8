import { downsample } from '@sediment-tsdb/analytics';
import type { Command } from 'commander';
import { withReadOnly } from '../database.js';
import {
  addDryRun,
  addExamples,
  addJson,
  addMatch,
  type DryRunFlag,
  type JsonFlag,
  type MatchFlags,
} from '../flags.js';
import { print, printJson } from '../output.js';
import { withProgress } from '../progress.js';
import { printable } from '../terminal.js';
import { addTimeRange, type TimeFlags, timeRange } from '../time-flags.js';
import { plural } from '../units.js';

interface Flags extends MatchFlags, TimeFlags, DryRunFlag, JsonFlag {
  readonly step: string;
}

export function define(command: Command): void {
  command
    .description('Write the min, max, sum and count of each step, as NAME:min_5m and so on')
    .argument('<dir>', 'a data directory or one block, which is only read')
    .argument('<out>', 'a new or empty folder, which becomes a data directory')
    .requiredOption('--step <duration>', 'the length of a step, such as 5m or 1h')
    .action(run);
  addJson(addDryRun(addTimeRange(addMatch(command))));
  addExamples(
    command,
    'downsample ./data ./hourly --step 1h',
    `downsample ./data ./api-5m --step 5m --match '{job="api"}' --min-time now-90d`,
  );
}

async function run(directory: string, out: string, flags: Flags): Promise<void> {
  const { step, match, dryRun } = flags;
  const result = await withReadOnly(directory, (db) => {
    const options = { step, match, dryRun, ...timeRange(flags, db.precision) };
    return withProgress((task) => downsample(db, out, { ...options, ...task }));
  });
  if (flags.json) {
    printJson(result);
    return;
  }
  const { samples, series, steps, blocks } = result;
  const source = `${plural(samples, 'sample')} of ${plural(series, 'series')}`;
  const target = dryRun ? '' : `, in ${plural(blocks.length, 'block')} in ${printable(out)}`;
  print(
    `${dryRun ? 'Would summarise' : 'Summarised'} ${source} as ${plural(steps, 'step')}${target}.`,
  );
}
