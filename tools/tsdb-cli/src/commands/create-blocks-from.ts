import { join } from 'node:path';
import { createBlocksFromOpenMetrics } from '@sediment-tsdb/formats';
import type { Command } from 'commander';
import { blockBytes } from '../block-sizes.js';
import { formatBlockTable } from '../block-table.js';
import {
  addDryRun,
  addExamples,
  addJson,
  DEFAULT_DIRECTORY,
  type DryRunFlag,
  type JsonFlag,
  pairs,
  wrongCall,
} from '../flags.js';
import { inputOf } from '../input.js';
import { print, printJson } from '../output.js';
import { withProgress } from '../progress.js';
import { warn } from '../terminal.js';
import { duration } from '../time-flags.js';

interface Flags extends DryRunFlag, JsonFlag {
  readonly humanReadable?: boolean;
  readonly quiet?: boolean;
  readonly maxBlockDuration?: number;
  readonly label?: Record<string, string>;
}

const EXAMPLE = 'create-blocks-from openmetrics history.om ./data --label site=lab';
const NO_RULES =
  'backfilling recording rules takes a PromQL engine, and Sediment has none. Run `promtool tsdb ' +
  'create-blocks-from rules` against a Prometheus server that has the data, and move its blocks here.';

export function define(command: Command): void {
  addExamples(addSharedFlags(command), EXAMPLE);

  const openMetrics = command
    .command('openmetrics')
    .description('Make blocks from OpenMetrics text, in which every sample has a time in seconds.')
    .argument('<file>', 'the input, or - for standard input')
    .argument('[dir]', 'a data directory, which is created if need be', DEFAULT_DIRECTORY)
    .option(
      '--label <name=value>',
      'set a label on every series; may be repeated',
      pairs('--label'),
    )
    .action((file: string, directory: string) =>
      backfill(file, directory, openMetrics.optsWithGlobals()),
    );
  addExamples(addJson(addDryRun(addSharedFlags(openMetrics))), EXAMPLE);

  command
    .command('rules')
    .summary('Not available: it needs a PromQL server.')
    .description(`Not available: ${NO_RULES}`)
    .allowUnknownOption()
    .allowExcessArguments()
    .action(() => {
      throw wrongCall(NO_RULES);
    });
}

/** promtool takes these before the kind of input as well as after it. */
function addSharedFlags(command: Command): Command {
  return command
    .option('-r, --human-readable', 'print dates, and sizes with units')
    .option('-q, --quiet', 'do not print the blocks')
    .option(
      '--max-block-duration <duration>',
      'the longest block: 2h times a power of 3 (default: 2h)',
      duration('--max-block-duration'),
    );
}

async function backfill(file: string, directory: string, flags: Flags): Promise<void> {
  const { label: labels, maxBlockDuration, dryRun, humanReadable } = flags;
  const result = await withProgress((task) =>
    createBlocksFromOpenMetrics(inputOf(file, task.signal), directory, {
      labels,
      maxBlockDuration,
      dryRun,
      ...task,
    }),
  );
  for (const warning of result.warnings) warn(warning);
  if (flags.json) printJson({ dryRun: dryRun === true, ...result });
  if (flags.json || flags.quiet) return;
  // promtool aligns each row on its own.
  for (const [position, meta] of result.blocks.entries()) {
    const block = { meta, bytes: dryRun ? undefined : blockBytes(join(directory, meta.ulid)) };
    print(formatBlockTable([block], { humanReadable, header: position === 0 }).join('\n'));
  }
}
