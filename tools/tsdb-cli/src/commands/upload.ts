import { type UploadedBlock, upload } from '@sediment-tsdb/remote';
import type { Command } from 'commander';
import { checkDirectory } from '../database.js';
import { markFailed } from '../exit.js';
import {
  addDryRun,
  addExamples,
  addJson,
  type DryRunFlag,
  type JsonFlag,
  pairs,
} from '../flags.js';
import { print, printJson } from '../output.js';
import { withProgress } from '../progress.js';
import { warn } from '../terminal.js';
import { formatBytes, plural } from '../units.js';

interface Flags extends DryRunFlag, JsonFlag {
  readonly to: string;
  readonly label?: Record<string, string>;
  readonly endpoint?: string;
  readonly region?: string;
}

export function define(command: Command): void {
  command
    .description(
      'Copy finished blocks to a bucket or a folder that Thanos or Mimir reads. It is safe to ' +
        'repeat. Credentials come from AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY and AWS_SESSION_TOKEN.',
    )
    .argument('<dir>', 'a data directory, or one block')
    .requiredOption('--to <destination>', 's3://BUCKET/PREFIX or a folder')
    .option('--label <name=value>', 'an external label; may be repeated', pairs('--label'))
    .option('--endpoint <url>', "the S3 server (default: AWS_ENDPOINT_URL, or Amazon's)")
    .option('--region <name>', 'default: AWS_REGION, or us-east-1');
  addJson(addDryRun(command)).action(run);
  addExamples(
    command,
    'upload ./data --to s3://thanos --label site=lab --endpoint http://127.0.0.1:9000',
    'upload ./data --to s3://mimir-blocks/anonymous --region eu-west-1',
  );
}

async function run(directory: string, flags: Flags): Promise<void> {
  const { to, label: externalLabels, endpoint, region, dryRun } = flags;
  checkDirectory(directory);
  const options = { externalLabels, endpoint, region, dryRun };
  const blocks = await withProgress((task) => upload(directory, to, { ...options, ...task }));
  const withOutcome = (outcome: UploadedBlock['outcome']): UploadedBlock[] =>
    blocks.filter((block) => block.outcome === outcome);
  const uploaded = withOutcome('uploaded');
  for (const { ulid, outcome, note } of blocks) {
    if (note) warn(`block ${ulid}${outcome === 'refused' ? ' is left out' : ''}: ${note}`);
  }
  if (uploaded.some((block) => Object.keys(block.externalLabels).length === 0)) {
    warn('blocks with no external label suit Mimir. For Thanos, give one with --label.');
  }
  if (blocks.length === 0)
    warn('there is no block. `tsdb-cli compact --all` makes one of the log.');
  if (withOutcome('refused').length > 0) markFailed();
  if (flags.json) return printJson(blocks);

  const verb = dryRun ? 'Would upload' : 'Uploaded';
  for (const { ulid, bytes } of uploaded) print(`${verb} ${ulid} (${formatBytes(bytes)}).`);
  const present = plural(withOutcome('present').length, 'block');
  print(`${verb} ${plural(uploaded.length, 'block')}. The destination already had ${present}.`);
}
