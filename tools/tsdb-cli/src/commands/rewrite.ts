import { locate } from '@sediment-tsdb/bytes';
import {
  parseRelabelConfigs,
  type RelabelConfig,
  type RewriteResult,
  rewriteDirectory,
} from '@sediment-tsdb/rewrite';
import type { Command } from 'commander';
import { reportChange } from '../change-report.js';
import { OWN_DOWNSAMPLING_WARNING } from '../database.js';
import {
  addDryRun,
  addExamples,
  addJson,
  collect,
  type DryRunFlag,
  type JsonFlag,
  wrongCall,
} from '../flags.js';
import { readText } from '../input.js';
import { withProgress } from '../progress.js';
import { warn } from '../terminal.js';
import { duration } from '../time-flags.js';
import { formatCount } from '../units.js';

interface Flags extends DryRunFlag, JsonFlag {
  readonly drop?: string[];
  readonly relabel?: string[];
  readonly dropLabel?: string[];
  readonly split?: number;
}

export function define(command: Command): void {
  command
    .description(
      'Rewrite the blocks and the log, all at once. The steps run in the order of these flags.',
    )
    .argument('<dir>', 'a data directory that nothing has open')
    .option('--drop <selector>', 'leave out the matching series; may be repeated', collect)
    .option(
      '--relabel <file>',
      'apply the Prometheus relabel_configs in a YAML file; may be repeated',
      collect,
    )
    .option('--drop-label <name>', 'take a label off every series; may be repeated', collect)
    .option(
      '--split <duration>',
      'cut blocks at the multiples of this, such as 1d',
      duration('--split'),
    )
    .action(rewrite);
  addJson(addDryRun(command));
  addExamples(
    command,
    'rewrite ./data --drop-label replica --dry-run',
    `rewrite ./data --drop '{job="test"}' --relabel relabel.yml --split 1d`,
  );
}

async function rewrite(directory: string, flags: Flags): Promise<void> {
  const { drop, split, dryRun, relabel: files = [], dropLabel: names = [] } = flags;
  if (drop === undefined && split === undefined && files.length + names.length === 0) {
    throw wrongCall('say what to change: --drop, --relabel, --drop-label or --split');
  }
  const relabel = [...files.flatMap(readSteps), ...names.map(dropLabelStep)];
  const options = { drop, relabel, split, dryRun, ...OWN_DOWNSAMPLING_WARNING };
  const result = await withProgress((task) => rewriteDirectory(directory, { ...options, ...task }));
  reportChange(result, flags, [describe(result)]);
  if (result.series.merged === 0) return;
  warn('series that become equal are merged: of two samples at one time, only the greater is kept');
}

function readSteps(file: string): RelabelConfig[] {
  const text = readText(file);
  try {
    return parseRelabelConfigs(text);
  } catch (error) {
    throw locate(error, file);
  }
}

function dropLabelStep(name: string): RelabelConfig {
  if (name === '') throw wrongCall('--drop-label takes the name of a label');
  return { action: 'labeldrop', regex: name.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&') };
}

function describe({ series }: RewriteResult): string {
  const [dropped, relabeled, merged] = [series.dropped, series.relabeled, series.merged].map(
    formatCount,
  );
  return `Series, counted in each block: ${dropped} dropped, ${relabeled} relabelled, ${merged} merged into others.`;
}
