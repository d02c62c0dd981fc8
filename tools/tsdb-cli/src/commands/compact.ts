import type { RollupTier } from '@sediment-tsdb/analytics';
import type { RetentionRule } from '@sediment-tsdb/db';
import { compactDirectory } from '@sediment-tsdb/rewrite';
import type { Command } from 'commander';
import { reportChange } from '../change-report.js';
import { OWN_DOWNSAMPLING_WARNING } from '../database.js';
import {
  addDryRun,
  addExamples,
  addJson,
  type DryRunFlag,
  type JsonFlag,
  wrongCall,
} from '../flags.js';
import { withProgress } from '../progress.js';
import { warn } from '../terminal.js';
import { duration } from '../time-flags.js';
import { plural } from '../units.js';

interface Flags extends DryRunFlag, JsonFlag {
  readonly all?: boolean;
  readonly retention?: number;
  readonly retentionSize?: string;
  readonly retentionRule?: RetentionRule[];
  readonly rollup?: RollupTier[];
  readonly blockDuration?: number;
}

export function define(command: Command): void {
  command
    .argument('<dir>', 'a data directory that nothing has open')
    .option('--all', 'also move the log into blocks, and merge into as few as the limits allow')
    .option(
      '--retention <duration>',
      'remove blocks older than this, such as 15d',
      duration('--retention'),
    )
    .option('--retention-size <size>', 'remove the oldest blocks to fit this, such as 10GB')
    .option(
      '--retention-rule <selector=duration>',
      'remove older samples of some series; may be repeated',
      addRule,
    )
    .option(
      '--block-duration <duration>',
      'the range of a level 1 block (default: 2h)',
      duration('--block-duration'),
    )
    .option(
      '--rollup <step[=duration]>',
      'summarise what retention removes, and keep that so long; repeat it for coarser tiers',
      addTier,
    )
    .action(compact);
  addJson(addDryRun(command));
  addExamples(
    command,
    'compact ./data --all',
    `compact ./data --retention 90d --retention-rule '{job="debug"}=2d' --dry-run`,
  );
}

async function compact(directory: string, flags: Flags): Promise<void> {
  const {
    json: _,
    retentionRule: retentionRules,
    retentionSize: size,
    rollup: rollups,
    ...rest
  } = flags;
  const retentionSize = size !== undefined && /^\d+$/.test(size) ? Number(size) : size;
  const options = {
    ...rest,
    retentionRules,
    retentionSize,
    rollups,
    ...OWN_DOWNSAMPLING_WARNING,
  };
  const result = await withProgress((task) => compactDirectory(directory, { ...options, ...task }));
  reportChange(result, flags);
  const { skipped } = result;
  if (skipped.length === 0) return;
  warn(
    `skipped ${plural(skipped.length, 'block')}: ${skipped.join(', ')}. \`tsdb-cli verify\` tells more.`,
  );
}

function addRule(text: string, earlier: readonly RetentionRule[] = []): RetentionRule[] {
  const [, match, retention] = /^(.+)=(\w+)$/s.exec(text) ?? [];
  if (match === undefined) {
    throw wrongCall(
      `--retention-rule takes a selector, = and a duration, as in '{job="debug"}=2d'`,
    );
  }
  return [...earlier, { match, retention: duration('--retention-rule')(retention) }];
}

function addTier(text: string, earlier: readonly RollupTier[] = []): RollupTier[] {
  const [step, retention] = text.split(/=(.*)/s, 2).map(duration('--rollup'));
  return [...earlier, { step, retention }];
}
