import { type RepairReport, repair } from '@sediment-tsdb/repair';
import type { Command } from 'commander';
import { markFailed } from '../exit.js';
import { findingLines } from '../findings.js';
import {
  addDryRun,
  addExamples,
  addJson,
  type DryRunFlag,
  type JsonFlag,
  wholeNumber,
} from '../flags.js';
import { printJson, printLines } from '../output.js';
import { withProgress } from '../progress.js';
import { paint, printable } from '../terminal.js';
import { plural } from '../units.js';

interface Flags extends DryRunFlag, JsonFlag {
  readonly logToBlocks?: boolean;
  readonly maxMemory?: number;
}

export function define(command: Command): void {
  command
    .argument('<dir>', 'a data directory that nothing has open')
    .option('--log-to-blocks', 'turn the logs into blocks, for logs too large to replay')
    .option(
      '--max-memory <MiB>',
      'about how much to hold of samples on their way into blocks (default: 128)',
      wholeNumber('--max-memory', 1),
    )
    .action(run);
  addJson(addDryRun(command));
  addExamples(command, 'repair ./data --dry-run', 'repair ./data --log-to-blocks');
}

async function run(
  directory: string,
  { json, dryRun, logToBlocks, maxMemory }: Flags,
): Promise<void> {
  const options = { dryRun, logToBlocks, maxMemoryBytes: maxMemory && maxMemory * 2 ** 20 };
  const report = await withProgress((task) => repair(directory, { ...options, ...task }));
  if (report.unresolved.length > 0) markFailed();
  if (json) return printJson(report);
  await printLines([
    ...findingLines('damage', report.damage),
    ...findingLines('mend', report.actions),
    ...findingLines(paint('red', 'lost'), report.losses),
    ...findingLines(paint('yellow', 'unresolved'), report.unresolved),
    conclude(report, dryRun),
  ]);
}

function conclude({ originals, losses, unresolved }: RepairReport, dryRun?: boolean): string {
  if (originals === undefined)
    return unresolved.length > 0 ? 'Nothing can be mended.' : 'Nothing to mend.';
  const verb = dryRun ? 'would be' : 'was';
  const samples = losses.reduce((sum, loss) => sum + (loss.samples ?? 0), 0);
  const size = samples > 0 ? `: at least ${plural(samples, 'sample')}` : '';
  const cost =
    losses.length === 0 ? `Nothing ${verb} lost.` : `What ${verb} lost is listed above${size}.`;
  if (dryRun) return `${cost} This was a dry run: nothing was changed.`;
  return `${cost} The originals and this report are in ${printable(originals)}.`;
}
