import { correlate } from '@sediment-tsdb/analytics';
import { formatLabels, toLabelList } from '@sediment-tsdb/labels';
import type { Command } from 'commander';
import { withReadOnly } from '../database.js';
import { addExamples, addJson, collect, type JsonFlag, wholeNumber } from '../flags.js';
import { printJson } from '../output.js';
import { withProgress } from '../progress.js';
import { printTable } from '../table.js';
import { printable, printNote } from '../terminal.js';
import { addTimeRange, type TimeFlags, timeRange } from '../time-flags.js';
import { formatStep, plural } from '../units.js';

interface Flags extends TimeFlags, JsonFlag {
  readonly match: string[];
  readonly among?: string[];
  readonly step?: string;
  readonly limit?: number;
  readonly minOverlap?: number;
}

export function define(command: Command): void {
  command
    .argument('<dir>', 'a data directory or one block')
    .requiredOption('--match <selector>', 'the target, which must be one series', collect)
    .option('--among <selector>', 'the series to search; may be repeated (default: all)', collect)
    .option('--step <duration>', "the step to average over (default: to suit the target's samples)")
    .option('--limit <count>', 'how many series to show (default: 10)', wholeNumber('--limit', 1))
    .option(
      '--min-overlap <steps>',
      "the fewest steps that a series must share (default: a tenth of the target's, at least 3)",
      wholeNumber('--min-overlap', 2),
    )
    .action(run);
  addJson(addTimeRange(command));
  addExamples(
    command,
    `correlate ./data --match 'request_seconds{route="/pay"}' --min-time now-6h`,
    `correlate ./data --match node_load1 --among '{job="node"}' --step 5m --limit 20`,
  );
}

async function run(directory: string, flags: Flags): Promise<void> {
  const { among, step, limit, minOverlap } = flags;
  const result = await withReadOnly(directory, (db) => {
    const options = { match: among, step, limit, minOverlap, ...timeRange(flags, db.precision) };
    return withProgress((task) => correlate(db, flags.match, { ...options, ...task }));
  });
  if (flags.json) {
    printJson(result);
    return;
  }
  const target = printable(formatLabels(toLabelList(result.target)));
  const compared = plural(result.compared, 'series');
  printNote(`Compared ${compared} with ${target}, in steps of ${formatStep(result.step)}.`);
  if (result.matches.length === 0) {
    printNote('No other series varies in enough of the same steps. Try a longer --step.');
    return;
  }
  const rows = result.matches.map(({ correlation, overlap, labels }) => [
    correlation.toFixed(4),
    overlap,
    formatLabels(toLabelList(labels)),
  ]);
  printTable(rows, { header: ['CORRELATION', 'STEPS', 'SERIES'], right: [0, 1] });
}
