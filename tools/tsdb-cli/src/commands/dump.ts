import type { Command } from 'commander';
import {
  addSandboxFlag,
  addSelection,
  exportSelection,
  type SelectionFlags,
} from '../export-selection.js';
import { addExamples, DEFAULT_DIRECTORY, type JsonFlag, oneOf, wrongCall } from '../flags.js';

interface Flags extends SelectionFlags, JsonFlag {
  readonly format?: 'prom' | 'seriesjson';
}

export function define(command: Command): void {
  command
    .argument('[dir]', 'a data directory, or one block', DEFAULT_DIRECTORY)
    .option(
      '--format <name>',
      'prom (the default) for samples, or seriesjson for labels alone',
      oneOf('--format', ['prom', 'seriesjson']),
    )
    .option('--json', 'print JSON Lines, as `export --format jsonl` does')
    .action(dump);
  addSandboxFlag(addSelection(command));
  addExamples(
    command,
    `dump ./data --match 'up{job="node"}' --min-time now-2h`,
    'dump ./thanos --resolution 5m --aggregate max',
  );
}

async function dump(directory: string, flags: Flags): Promise<void> {
  if (flags.json && flags.format === 'prom')
    throw wrongCall('give --json or --format prom, not both');
  const samples = flags.json ? 'jsonl' : 'dump';
  await exportSelection(directory, flags, flags.format === 'seriesjson' ? flags.format : samples);
}
